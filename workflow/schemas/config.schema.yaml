$schema: https://json-schema.org/draft/2020-12/schema
description: >-
  The settings of one study. Only `methylation`, `samples` and `columns` are required.
  Relative paths start at the working directory.
type: object
additionalProperties: false
required: [methylation, samples, columns]
properties:
  methylation:
    description: The matrix of sites by samples, or samples by sites. One file, or a list of files that hold other samples, other sites, or the detection p-values.
    type: array
    minItems: 1
    items: {type: string, minLength: 1}
  samples:
    description: The sample table, with one row per array. An Illumina sample sheet or a GEO series matrix also serves.
    type: string
    minLength: 1
  columns:
    description: Which column of the sample table, or of a phenotype table, holds what.
    type: object
    additionalProperties: false
    required: [subject, exposure, outcome]
    properties:
      sample:
        description: The ids that the matrix uses. If unset, they are the Sentrix barcode and position of an Illumina sheet, or R's row names, or a column named like `sample`, or else the first column.
        type: [string, "null"]
        default: null
      subject:
        description: The person whom an array came from.
        type: string
      visit:
        description: The visit, as a number, code or date. Leave it unset for a study with one visit.
        type: [string, "null"]
        default: null
      exposure:
        description: The exposure. Zero means unexposed, unless `exposure.unexposed` says otherwise.
        type: string
      outcome:
        description: The outcome, a number or one of two words. An array without it still serves the mediator model. For survival, whether the event happened, or the diagnosis at each visit.
        type: string
      event_time:
        description: For survival, the time or date of the event, or of the last contact for those without it. If unset, the event is the first visit with the diagnosis.
        type: [string, "null"]
        default: null
      time:
        description: For survival, when each array was taken, on the same clock as `event_time`. If unset, it is `date`, or else `visit`, or else 0.
        type: [string, "null"]
        default: null
      covariates:
        description: Columns to adjust for. Text becomes indicators. An array that lacks one of them is dropped.
        type: array
        items: {type: string}
        default: []
      mediator_covariates:
        description: Further covariates for the first path alone, from the exposure to the sites.
        type: array
        uniqueItems: true
        items: {type: string}
        default: []
      outcome_covariates:
        description: Further covariates for the outcome model alone.
        type: array
        uniqueItems: true
        items: {type: string}
        default: []
      modifiers:
        description: Effect modifiers named beforehand, such as APOE4. Each gets its own test and the effects in each stratum, and is adjusted for as a covariate.
        type: array
        uniqueItems: true
        items: {type: string}
        default: []
      cluster:
        description: The family, twin pair, cage or centre, whose subjects are not independent. Errors, permutations and held-out splits then go by cluster.
        type: [string, "null"]
        default: null
      weight:
        description: Each subject's sampling weight, for the overall effects. Those with none, or with 0, are dropped.
        type: [string, "null"]
        default: null
      categorical:
        description: Columns whose numbers are labels, such as plates or centres. As covariates they become indicators, as text does.
        type: array
        items: {type: string}
        default: []
      batch:
        description: The plate or other batch, which is checked against the visits, the exposure and the outcome. List it under `covariates` too to adjust for it.
        type: [string, "null"]
        default: null
      date:
        description: The day each sample was taken, for phenotype tables that are joined by date. If unset, it is the `visit` column.
        type: [string, "null"]
        default: null
      site:
        description: The matrix's column of site ids, where sites are rows. If unset, it is found by its name and content.
        type: [string, "null"]
        default: null
      split:
        description: "New columns to cut out of the sample table's ids, as in `{sample: '{subject}_{visit}'}`. `*` stands for text to skip, and `{subject:12}` for 12 characters."
        type: object
        additionalProperties: {type: string}
        default: {}
      missing:
        description: "Codes that mean missing in one variable only, as in `{smoker: [8, 9]}`."
        type: object
        additionalProperties: {type: array, items: {type: string}}
        default: {}
  values:
    description: >-
      What the matrix holds. `beta` (fractions or percentages) goes to M-values and `intensity` to
      base-2 logarithms. `m` and `as_is` stay as they are. `auto` decides from the range of the values.
    type: string
    enum: [auto, beta, m, intensity, as_is]
    default: auto
  exposure:
    description: How the exposure column becomes a number.
    type: object
    additionalProperties: false
    default: {}
    properties:
      unexposed:
        description: For a text exposure, the level or levels that are unexposed; all others are exposed, unless `exposed` is set. For a numeric one, the value that is moved to zero.
        type: array
        items: {type: string}
        default: []
      exposed:
        description: The level or levels that are exposed. Arrays of a level that is in neither list are left out.
        type: array
        items: {type: string}
        default: []
      binary:
        description: Take numbers as levels, as text is taken. Those in `unexposed` become 0 and all others 1.
        type: boolean
        default: false
      transform:
        description: The natural logarithm of x (`log`) or of 1 + x (`log1p`), taken before the unexposed value is moved to zero.
        type: string
        enum: [none, log, log1p]
        default: none
  outcome:
    description: How the outcome column becomes a number.
    type: object
    additionalProperties: false
    default: {}
    properties:
      kind:
        description: "`binary` fits a diagnosis by logistic regression, and `survival` the time to it by Cox regression."
        type: string
        enum: [continuous, binary, survival]
        default: continuous
      cases:
        description: The value or values that mark a case or an event. Not needed for 0 and 1, yes and no, or a word against `control`.
        type: array
        items: {type: string}
        default: []
      horizon:
        description: For survival, how long after the first visit risks are compared, in the unit of the times (years for dates). If unset, it is the median follow-up of those without the event.
        type: [number, "null"]
        exclusiveMinimum: 0
        default: null
      transform:
        description: The natural logarithm of y (`log`) or of 1 + y (`log1p`).
        type: string
        enum: [none, log, log1p]
        default: none
  visits:
    description: How the visit column becomes the study's visits.
    type: object
    additionalProperties: false
    default: {}
    properties:
      by:
        description: >-
          `label` makes each distinct value a visit. `rank` numbers each subject's times 1, 2, 3 and so on.
          `auto` ranks dates and irregular numbers, and takes anything else as labels.
        type: string
        enum: [auto, label, rank]
        default: auto
      bins:
        description: Rising edges that group times into visits, in place of `by`. A bin holds its lower edge, and the last both. Dates count as days since the subject's first.
        type: array
        items: {type: number}
        default: []
      order:
        description: The visit codes in time order, for codes whose order cannot be read from their numbers.
        type: array
        items: {type: string}
        default: []
      wide:
        description: "How the columns of a wide table write each visit, where that differs from the sample table, as in `{1: bl, 2: m12}`."
        type: object
        additionalProperties: {type: string}
        default: {}
  lags:
    description: For effects that take time. A lag counts the study's visits, and never crosses a missed one. See [lags](../how-to/lags.md).
    type: object
    additionalProperties: false
    default: {}
    properties:
      exposure:
        description: Take the exposure from this many visits before the array.
        type: integer
        minimum: 0
        default: 0
      outcome:
        description: Take the outcome from this many visits after the array.
        type: integer
        minimum: 0
        default: 0
  phenotypes:
    description: Further tables that hold the exposure, the outcome or covariates. Each is joined by subject, and also by visit or by nearest date if `visit` or `date` is set.
    type: array
    default: []
    items:
      type: object
      additionalProperties: false
      required: [file, columns]
      properties:
        file:
          description: The table.
          type: string
          minLength: 1
        columns:
          description: The columns to take from it. For a wide table with `gds_bl` and `gds_m12`, name `gds`.
          type: array
          minItems: 1
          items: {type: string}
        subject:
          description: Its column of subjects. If unset, it has the name given in `columns.subject`.
          type: [string, "null"]
          default: null
        sample:
          description: Its column of sample ids or names, to join by in place of the subject. The table may then supply the subject and the visit too.
          type: [string, "null"]
          default: null
        visit:
          description: Its column of visits, to be matched with `columns.visit`.
          type: [string, "null"]
          default: null
        date:
          description: Its column of dates. Each array takes the value dated nearest to `columns.date`; a tie goes to the earlier.
          type: [string, "null"]
          default: null
        window_days:
          description: The longest gap, in days, between an array and the row it takes. Required with `date`.
          type: [number, "null"]
          minimum: 0
          default: null
        missing:
          description: Codes that mean missing in this table, beside those of `reading.missing`.
          type: array
          items: {type: string}
          default: []
  reading:
    description: Settings for files that do not say how they are to be read.
    type: object
    additionalProperties: false
    default: {}
    properties:
      missing:
        description: Codes that mean missing in the matrix and in the exposure, outcome, covariate and date columns, beside empty cells, `NA`, `NaN`, `N/A`, `null` and `.`.
        type: array
        items: {type: string}
        default: []
      dates:
        description: How to read a date such as 03/04/2011 where the column's other dates do not settle it. `auto` then stops with a message.
        type: string
        enum: [auto, day_first, month_first]
        default: auto
      decimal:
        description: How to read a number such as 1,250 where the file's other numbers do not settle it. `auto` then stops with a message.
        type: string
        enum: [auto, point, comma]
        default: auto
      encoding:
        description: The encoding of text files that are neither UTF-8 nor UTF-16, such as `cp1250` or `shift_jis`.
        type: string
        default: cp1252
      detection_p:
        description: Where the matrix has detection p-values, a value whose p is above this is missing.
        type: number
        minimum: 0
        maximum: 1
        default: 0.01
      min_depth:
        description: Where the matrix has read counts, a value from fewer reads than this is missing.
        type: integer
        minimum: 1
        default: 10
      pseudocount:
        description: Added to both the methylated and the unmethylated count, which keeps fractions away from 0 and 1.
        type: number
        minimum: 0
        default: 0
      files:
        description: Settings for single files, where what idma finds by itself is wrong or not enough.
        type: array
        default: []
        items:
          type: object
          additionalProperties: false
          required: [file]
          properties:
            file:
              description: Any file that the config names.
              type: string
              minLength: 1
            separator:
              description: What parts the cells of a text file.
              type: string
              enum: [auto, comma, tab, semicolon, bar, space]
              default: auto
            header_row:
              description: The line of a text file, or the row of a sheet, that holds the column names. The first is 1.
              type: [integer, "null"]
              minimum: 1
              default: null
            tables:
              description: The object to read from an R file, or the sheet of a workbook. Name two if the file holds both the matrix and the sample table.
              type: array
              items: {type: string}
              default: []
  annotation:
    description: An Illumina manifest, or any table keyed by site. Its genes and positions are carried into the results.
    type: [string, "null"]
    default: null
  cell_reference:
    description: Beta values of sites by cell types. The cell fractions estimated from it become covariates.
    type: [string, "null"]
    default: null
  filters:
    description: Which samples and sites to drop. Each one dropped is listed in `excluded.tsv`.
    type: object
    additionalProperties: false
    default: {}
    properties:
      samples:
        description: "Keep only the arrays that have one of these values in each of these columns, as in `{tissue: blood}`."
        type: object
        additionalProperties: {type: array, minItems: 1, items: {type: string}}
        default: {}
      sample_missing:
        description: Drop a sample that lacks more than this share of the sites that most samples have.
        type: number
        minimum: 0
        maximum: 1
        default: 0.2
      site_missing:
        description: Drop a site that is missing in more than this share of the remaining samples.
        type: number
        minimum: 0
        maximum: 1
        default: 0.2
      non_cpg:
        description: Drop the probes that measure no single CpG, such as `rs`, `ch`, `nv` and controls.
        type: boolean
        default: true
      sex_chromosomes:
        description: Drop the sites that the annotation places on X or Y.
        type: boolean
        default: true
      masks:
        description: Files that list sites to drop.
        type: array
        items: {type: string, minLength: 1}
        default: []
      keep:
        description: A file that lists the only sites to keep.
        type: [string, "null"]
        default: null
      most_variable:
        description: After all other filters, keep only this many sites, those of largest variance.
        type: [integer, "null"]
        minimum: 1
        default: null
  missing:
    description: What the overall effects do about missing data. The search for sites runs once, without either; see [missing data](../how-to/missing-data.md).
    type: object
    additionalProperties: false
    default: {}
    properties:
      covariates:
        description: "`drop` leaves out samples that lack a covariate. `impute` keeps them, by multiple imputation."
        type: string
        enum: [drop, impute]
        default: drop
      dropout:
        description: "`weight` lets those who stay stand in for those like them who left. Not for survival."
        type: string
        enum: [ignore, weight]
        default: ignore
  model:
    description: The estimator.
    type: object
    additionalProperties: false
    default: {}
    properties:
      method:
        description: "`adjusted` allows for background variation that the exposure does not drive. `published` is the paper's estimator."
        type: string
        enum: [adjusted, published]
        default: adjusted
      rank:
        description: The number of latent factors, or `auto`.
        type: [integer, string]
        minimum: 1
        maximum: 12
        pattern: ^auto$
        default: auto
      intercept:
        description: Fit a mean for each visit. The paper's simulations have none.
        type: boolean
        default: true
      differences:
        description: Fuse the first or the second differences of a subject's factors over the visits.
        type: integer
        enum: [1, 2]
        default: 1
      sparsity:
        description: For `published`. `joint` sets first paths to zero as well as second ones; see [the extensions](../method/paper.md#the-two-extensions).
        type: string
        enum: [outcome, joint]
        default: outcome
      dynamics:
        description: For `published`. `tensor` gives everyone the same course over the visits, in place of fusion; see [the extensions](../method/paper.md#the-two-extensions).
        type: string
        enum: [fused, tensor]
        default: fused
      permutations:
        description: The number of shuffles in the test for individual effects.
        type: integer
        minimum: 99
        maximum: 1000000
        default: 999
      interaction:
        description: Let the sites' effect on the outcome change with the exposure. The overall effects are then natural effects.
        type: boolean
        default: false
  hypotheses:
    description: Mediators that are named beforehand. Each is always estimated; see [hypotheses](../how-to/hypotheses.md).
    type: object
    additionalProperties: false
    default: {}
    properties:
      sites:
        description: Files that list sites. Another study's mediators.tsv gives those that it named, to replicate.
        type: array
        items: {type: string, minLength: 1}
        uniqueItems: true
        default: []
      scores:
        description: Files of sites and weights, one score each, such as a clock.
        type: array
        items: {type: string, minLength: 1}
        uniqueItems: true
        default: []
      sets:
        description: Files that list sites or genes, each tested as a whole. A `.gmt` file holds many.
        type: array
        items: {type: string, minLength: 1}
        uniqueItems: true
        default: []
      columns:
        description: Columns of the sample table, such as a clock computed elsewhere. Fractions that sum to one are also tested together.
        type: array
        items: {type: string, minLength: 1}
        uniqueItems: true
        default: []
      cells:
        description: Test the fractions from `cell_reference` as mediators.
        type: boolean
        default: false
  regions:
    description: Runs of correlated neighbouring sites, which are tested whenever the sites have positions. See [regions](../how-to/regions.md).
    type: object
    additionalProperties: false
    default: {}
    properties:
      gap:
        description: The most base pairs between a site and the neighbour that it joins. 0 tests no regions.
        type: integer
        minimum: 0
        maximum: 1000000
        default: 500
  holdout:
    description: The comparison of methods on held-out subjects.
    type: object
    additionalProperties: false
    default: {}
    properties:
      splits:
        description: The number of 80/20 splits by subject. 0 skips the comparison; the paper used 100.
        type: integer
        minimum: 0
        maximum: 10000
        default: 20
      shortlist:
        description: From 40,000 sites, fit each split to those that its training subjects single out. False fits all sites, and takes several times as long.
        type: boolean
        default: true
      methods:
        description: The methods to compare.
        type: array
        uniqueItems: true
        items:
          type: string
          enum: [adjusted, published, hima_mcp, hima_scad, hima2, ghima]
        default: [adjusted, published, hima_mcp, hima_scad, hima2, ghima]
  subgroups:
    description: Groups of subjects with like effects, drawn only where effects differ between people.
    type: object
    additionalProperties: false
    default: {}
    properties:
      clusters:
        description: The number of groups, or `auto`.
        type: [integer, string]
        minimum: 1
        pattern: ^auto$
        default: auto
  report:
    description: The HTML report.
    type: object
    additionalProperties: false
    default: {}
    properties:
      title:
        description: The report's title. If unset, it is made from the names of the exposure and the outcome.
        type: [string, "null"]
        default: null
      individuals:
        description: "`false` gives a report that can be shared: it has no subject ids and no individual rows or points."
        type: boolean
        default: true
      exposure_unit:
        description: The unit of the exposure, for labels.
        type: [string, "null"]
        default: null
      outcome_unit:
        description: The unit of the outcome, for labels.
        type: [string, "null"]
        default: null
      labels:
        description: "The words to show for a column, as they would stand in a sentence: `{ADAS13: the dementia score}`."
        type: object
        additionalProperties: {type: string, minLength: 1}
        default: {}
  predict:
    description: New people's files, to which the fitted study is applied. They have the study's columns, but need no outcome.
    type: [object, "null"]
    additionalProperties: false
    required: [methylation, samples]
    default: null
    properties:
      methylation:
        description: Their matrix. One file or a list.
        type: array
        minItems: 1
        items: {type: string, minLength: 1}
      samples:
        description: Their sample table.
        type: string
        minLength: 1
  analyses:
    description: "Named variations of the study, each with the settings that it changes, as in `{memory: {columns: {outcome: MMSE}}}`. See [several analyses](../how-to/several-analyses.md)."
    type: object
    additionalProperties: {type: [object, "null"]}
    default: {}
  truth:
    description: The truth file of a simulated study. The report then says that the study is simulated and compares the result with the truth.
    type: [string, "null"]
    default: null
  simulation:
    description: Settings of the `simulation` target, which needs no study. See [simulation](simulation.md#settings).
    type: object
  results:
    description: The folder for the results.
    type: string
    minLength: 1
    default: results
  seed:
    description: The seed of every random step.
    type: integer
    minimum: 0
    maximum: 4294967295
    default: 1
