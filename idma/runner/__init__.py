"""What the Snakefile imports: a run's plan, its jobs, their resources and how it ends."""
