# What idma needs, for those who manage software with conda. docs/clusters.md shows its use.
name: idma
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.11
  - pip
  - jinja2 >=3.1
  - jsonschema >=4.20
  - matplotlib-base >=3.9
  - numba >=0.60
  - numpy >=2.0
  - openpyxl >=3.1
  - pandas >=3.0
  - pyarrow >=17
  - pyyaml >=6
  - scikit-learn >=1.5
  - scipy >=1.14
  - snakemake >=9.27,<10
  - snakemake-executor-plugin-cluster-generic >=1.0.9
  - snakemake-executor-plugin-slurm >=2.8
  - statsmodels >=0.14.6
  - threadpoolctl >=3.5
  - tqdm >=4.66
