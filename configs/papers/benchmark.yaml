# The cross-participant benchmark of Rezzouk et al.: thermal pain against aversive sound.
# It runs on simulated people until you set data. Choose any of its eight models with model.name.
preprocess: {l_freq: 1, h_freq: 100, notch: 60, sfreq: 250}
windows: {length: 4}
model: {name: ggn}
split: {scheme: loso}  # 30% validate; the paper also uses within (3 folds) and holdout (70/15/15)
trainer:
  max_epochs: 300
  batch_size: 32
  lr: 1e-3
  monitor: val_accuracy
  patience: 50
output: runs/benchmark_${model.name}_${split.scheme}
