executor: slurm
jobs: 50
latency-wait: 60
# Unlike sacct, squeue also answers on a cluster that has no accounting database.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 10
# Passed on the command line instead, a path that holds $ or ` would be expanded by the shell.
slurm-pass-command-as-script: true
# Set these where the cluster has no defaults for them.
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
