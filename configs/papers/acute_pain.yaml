# Low against high laser intensity, as in Mathrawala et al. It runs on simulated people until you
# layer data/brain_mediators over it. The paper compares eight values of model.params.classifier:
# svm_rbf, knn, random_forest, xgboost, logistic, lda, gradient_boosting and naive_bayes.
preprocess: {l_freq: 1, notch: 50, sfreq: 500, bad_channels: true, ica: true, reject: 150}
windows: {length: 4}
model: {name: acute_pain, params: {classifier: svm_rbf}}
split: {scheme: loso}
output: runs/acute_paper_${model.name}_${split.scheme}
