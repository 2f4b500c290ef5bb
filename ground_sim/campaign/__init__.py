"""Monte Carlo campaigns. A run depends on its scenario and its seed, and on nothing else."""
