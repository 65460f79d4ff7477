# The demo: a simulated cohort of 240 people, 3 visits and 400 sites, of which 4 are mediators.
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
  covariates: [age, sex, apoe4]
  batch: plate
  modifiers: [apoe4]
hypotheses:
  scores: [results/simulated/clock.csv]
  columns: [granulocytes, lymphocytes, monocytes]
holdout:
  splits: 5
report:
  title: "Simulated cohort: depression, methylation and dementia"
  exposure_unit: points
  outcome_unit: points
  labels:
    depression_score: depression
    dementia_score: the dementia score
    apoe4: APOE4
    clock: the epigenetic clock
