#!/bin/bash
# LOSO on GPU nodes. The tasks share the folds, so --array=1-N suits any number of subjects.
# Submit it from the checkout. What follows the file's name goes to `painnet train`:
#
#   sbatch slurm/loso_array.sbatch --config papers/benchmark data.name=manifest data.root=recordings.csv
#
#SBATCH --job-name=painnet-loso
#SBATCH --array=1-8
#SBATCH --gres=gpu:1
#SBATCH --cpus-per-task=4
#SBATCH --mem=16G
#SBATCH --time=12:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append
set -e

# Load your site's modules here. PYTHON names an environment other than the checkout's.
[ -x .venv/bin/python ] && : "${PYTHON:=.venv/bin/python}"
[ $# -gt 0 ] || set -- --config ggn_loso
export OMP_NUM_THREADS="${SLURM_CPUS_PER_TASK:-1}"
share="$((SLURM_ARRAY_TASK_ID - SLURM_ARRAY_TASK_MIN + 1))/$((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1))"
exec "${PYTHON:-python}" -m painnet train "$@" --share "$share"
