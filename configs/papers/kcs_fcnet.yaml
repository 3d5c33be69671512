# KCS-FCNet within each subject, as in Buitrago-Osorio et al.: no pain against high pain.
# It runs on simulated people until you set data. For new people, add split.scheme=loso.
preprocess: {l_freq: 4, h_freq: 60, notch: 50, sfreq: 256}
windows: {length: 3}
model: {name: kcs_fcnet}
tune:  # searched inside each fold; tune.grid=null trains only the grid's middle
  n_folds: 3
  grid: {n_filters: [2, 4, 8], kernel_length: [128, 64, 25]}
split: {scheme: within, shuffle: true, n_folds: 5, test: 0.2, validation: 0}
trainer:
  max_epochs: 500
  lr: 1e-3
  patience: null
  plateau: {monitor: train_loss, factor: 0.1, patience: 30, min_delta: 0.01}
output: runs/kcs_paper_${model.name}_${split.scheme}
