# A baseline of Buitrago-Osorio et al.: band power and an SVM, on the folds of papers/kcs_fcnet.
preprocess: {l_freq: 4, h_freq: 60, notch: 50, sfreq: 256}
windows: {length: 3}
model:
  name: power_svm
  params: {bands: [theta, alpha, beta, gamma]}
split: {scheme: within, shuffle: true, n_folds: 5, test: 0.2, validation: 0}
output: runs/kcs_paper_${model.name}_${split.scheme}
