usage:
  mandatory-flags:
    desc: >-
      Install the package first, with `pip install .` in a checkout. Name your study's config with
      `--configfile`; without one, the workflow runs on a simulated cohort.
    flags: --configfile study.yaml
  software-stack-deployment:
    conda: false
    apptainer: false
    apptainer+conda: false
  report: true
