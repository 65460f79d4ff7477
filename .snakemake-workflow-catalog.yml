usage:
  mandatory-flags:
    desc: >-
      Install the package first, with `pip install .` in a checkout, into the environment that runs
      Snakemake. Until config/config.yaml names your own files, a simulated cohort is analysed.
  software-stack-deployment:
    conda: true
    apptainer: false
    apptainer+conda: false
  report: true
