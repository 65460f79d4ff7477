# Depressive symptoms, blood methylation and conversion to dementia in ADNI: see docs/how-to/adni.md.
# ADNI's file names end in the date of the download, so change them to match yours.
methylation: adni/betas.csv.gz  # normalised beta values, with barcodes as column names
samples: adni/ADNI_DNA_Methylation_SampleAnnotation.xlsx

columns:
  sample: barcodes
  subject: RID
  visit: DateDrawn
  batch: PlateNumber
  exposure: GDTOTAL
  outcome: DX  # CN, MCI or Dementia at each examination
  covariates: [AGE, PTGENDER, PTEDUCAT, APOE4]

# The event is the first examination with dementia, also years after the last array.
outcome:
  kind: survival
  cases: [Dementia]
  horizon: 3  # years after the first array

# Days since a subject's first array: baseline, one year, two years.
visits:
  bins: [0, 183, 548, 913]

phenotypes:
  - file: adni/GDSCALE.csv
    columns: [GDTOTAL]
    date: VISDATE  # EXAMDATE in older downloads
    window_days: 90
    missing: [-1, -4]
  - file: adni/ADNIMERGE.csv
    columns: [DX]
    date: EXAMDATE
    window_days: 90  # An array this near to the diagnosis is from that visit, and is dropped.
    missing: [-1, -4]
  - file: adni/ADNIMERGE.csv
    columns: [AGE, APOE4]
    missing: [-1, -4]
  - file: adni/PTDEMOG.csv
    columns: [PTGENDER, PTEDUCAT]
    missing: [-1, -4]

report:
  title: Depressive symptoms, methylation and conversion to dementia in ADNI
  exposure_unit: GDS point
  individuals: false  # A report to share must not show participants.

results: results-adni-conversion
