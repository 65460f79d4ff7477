# The demo: a simulated cohort of 217 people, 3 visits and 112 sites, of which 8 are mediators.
# No real people or sites. A rule writes these files into the results folder.
methylation: results/simulated/betas.csv
samples: results/simulated/samples.csv
annotation: results/simulated/annotation.csv
truth: results/simulated/truth.json
columns:
  sample: sample
  subject: subject
  visit: visit
  exposure: depression_score
  outcome: dementia_score
  covariates: [age, sex]
  batch: plate
holdout:
  splits: 10
report:
  title: "Simulated cohort: depression, methylation and dementia"
  exposure_unit: points
  outcome_unit: points
