"""Sweeps: their plan, and running it on Slurm or on this machine."""
