# For any scheduler. The commands below are those of PBS Pro; docs/how-to/run.md has others.
executor: cluster-generic
jobs: 50
latency-wait: 60
cluster-generic-submit-cmd: >-
  qsub -V -N idma-{rule} -l select=1:ncpus={threads}:mem={resources.mem_mb}mb
  -l walltime=$(({resources.runtime} * 60))
cluster-generic-cancel-cmd: qdel
