# The eight models of Rezzouk et al., across and within subjects. On simulated people until you add
#   painnet sweep sweeps/benchmark.yaml --submit data.name=pain_perception data.root=FOLDER
base: papers/benchmark
grid:
  model.name: [csp_svm, mdm, tslr, shallow_fbcsp, deep4net, eegnet, eeg_conformer, ggn]
  split.scheme: [loso, within]
output: runs/benchmark
slurm:
  gres: gpu:1
  cpus-per-task: 4
  mem: 16G
  time: "12:00:00"
  max_parallel: 32
