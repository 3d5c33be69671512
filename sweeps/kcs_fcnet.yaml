# KCS-FCNet's grid, a run for each point. On simulated people until you set data.
# It shows how much the filters matter. The best point's score flatters, because it is chosen on
# test windows: for a score to report, run papers/kcs_fcnet, which chooses inside each fold.
base: [papers/kcs_fcnet, {tune: {grid: null}}]
grid:
  model.params.n_filters: [2, 4, 8]
  model.params.kernel_length: [128, 64, 25]
output: runs/kcs_fcnet_grid
slurm:
  gres: gpu:1
  cpus-per-task: 4
  mem: 16G
  time: "12:00:00"
  max_parallel: 32
