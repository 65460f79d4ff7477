# What snakedeploy loads. As it stands, it names the demo's simulated cohort, which a rule writes.
# Put your own files and columns in its place; README.md in this folder says how.
methylation: results/simulated/betas.csv
samples: results/simulated/samples.csv
columns:
  subject: subject
  visit: visit
  exposure: depression_score
  outcome: dementia_score
  covariates: [age, sex]
