# GGN, leaving one subject out, on eight simulated people.
#
# To use your own recordings, list them in a table with the columns file, subject and label:
#
#   python scripts/train.py --config configs/ggn_loso.yaml \
#       data.name=manifest data.root=recordings.csv output=runs/my_study
#
# A larger study deserves more epochs: papers/benchmark.yaml has the paper's 300.
preprocess: {l_freq: 1, h_freq: 45, sfreq: 250}
model: {name: ggn}
split: {scheme: loso}
trainer: {max_epochs: 30}
