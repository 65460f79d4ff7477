executor: slurm
jobs: 50
latency-wait: 60
slurm-init-seconds-before-status-checks: 10
# Passed on the command line instead, a path that holds $ or ` would be expanded by the shell.
slurm-pass-command-as-script: true
# Set these where the cluster has no defaults for them.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
