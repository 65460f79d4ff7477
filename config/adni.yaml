# Depressive symptoms, blood methylation and cognition in ADNI: see docs/how-to/adni.md.
# ADNI's file names end in the date of the download, so change them to match yours.
methylation: adni/betas.csv.gz  # normalised beta values, with barcodes as column names
samples: adni/ADNI_DNA_Methylation_SampleAnnotation.xlsx

columns:
  sample: barcodes
  subject: RID
  visit: DateDrawn  # The annotation has no visit code.
  batch: PlateNumber
  exposure: GDTOTAL
  outcome: TOTAL13
  covariates: [AGE, PTGENDER, PTEDUCAT, APOE4]  # The paper does not adjust for APOE4.

# Days since a subject's first array: baseline, one year, two years. The paper uses calendar years.
visits:
  bins: [0, 183, 548, 913]

# GDS is taken at screening and ADAS at baseline, so they are joined by date, not by visit code.
phenotypes:
  - file: adni/GDSCALE.csv
    columns: [GDTOTAL]
    date: VISDATE  # EXAMDATE in older downloads
    window_days: 90
    missing: [-1, -4]
  - file: adni/ADAS.csv
    columns: [TOTAL13]
    date: VISDATE
    window_days: 90
    missing: [-1, -4]
  - file: adni/ADNIMERGE.csv
    columns: [AGE, APOE4]
    missing: [-1, -4]
  - file: adni/PTDEMOG.csv
    columns: [PTGENDER, PTEDUCAT]
    missing: [-1, -4]

# annotation: adni/infinium-methylationepic-v-1-0-b5-manifest-file.csv
# cell_reference: adni/blood_reference.csv
# filters: {masks: [adni/cross_reactive_probes.txt]}

report:
  title: Depressive symptoms, methylation and cognition in ADNI
  exposure_unit: GDS point
  outcome_unit: ADAS13 points
  individuals: false  # A report to share must not show participants.

results: results-adni
