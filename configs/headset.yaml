# The acute-pain paper's live monitor: a 14-channel Emotiv EPOC X at 128 Hz, and windows of 1 s.
# Its filters are causal, so painnet monitor repeats exactly what is scored here.
# For your own recordings, add: data.name=manifest data.root=recordings.csv output=runs/my_study
data:
  channels: [AF3, F7, F3, FC5, T7, P7, O1, O2, P8, T8, FC6, F4, F8, AF4]
  simulation: {n_channels: 64, n_trials: 96}
preprocess: {l_freq: 1, h_freq: 45, notch: 50, sfreq: 128, reference: average, causal: true}
windows: {length: 1}
model: {name: acute_pain}
split: {scheme: loso}
output: runs/headset
