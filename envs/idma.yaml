# What idma needs, for those who manage software with conda. docs/how-to/run.md shows its use.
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
  - psutil >=5.9
  - pyarrow >=19.0.1
  - pygments  # for snakemake --report
  - pyreadstat >=1.3.4
  - python-docx >=1.1
  - pyyaml >=6
  - rdata >=1.1,<1.2
  - scikit-learn >=1.5
  - scipy >=1.14
  - snakemake-executor-plugin-cluster-generic >=1.0.9
  - snakemake-executor-plugin-slurm >=2.8
  - snakemake-minimal >=9.27,<10  # The full package holds pandas below 3.
  - statsmodels >=0.14.6
  - threadpoolctl >=3.5
  - tqdm >=4.66
