# A baseline of Buitrago-Osorio et al.: filter-bank CSP and LDA, on the folds of papers/kcs_fcnet.
preprocess: {l_freq: 4, h_freq: 60, notch: 50, sfreq: 256}
windows: {length: 3}
model:
  name: fbcsp
  params: {bands: {theta: [4, 8], alpha: [8, 13], beta: [13, 30], gamma: [30, 60]}}
split: {scheme: within, shuffle: true, n_folds: 5, test: 0.2, validation: 0}
output: runs/kcs_paper_${model.name}_${split.scheme}
