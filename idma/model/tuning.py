"""The constants of the method, each with its reason. Numerical guards stay with their code."""

# ===== On the way to a q-value

FDR_LEVEL = 0.05  # A site is a mediator below this q-value.
GUARD_LEVEL = 0.05  # of the tests for effects that differ between people, or between visits

# --- The least that the data must offer
# With fewer people or clusters, a variance or a visit's own mean would only fit their noise.
FEWEST_CLUSTERS = 10
FEWEST_EXCHANGED = 5  # clusters of one size in a permutation test. Five have 120 orders.
FEW_SITES = 10  # Below this, what the sites share cannot be told from the sites themselves.
ROWS_PER_COLUMN = 3  # of a regression, or of the scores. With fewer, the noise cannot be told.
EVENTS_PER_COEFFICIENT = 5  # Below it, intervals fail (Vittinghoff and McCulloch 2007).

# --- Wild values and arrays
PULLED_IN_SHARE = 0.025  # of the values, so that none leads a test of differing responses
# An outlying array's distance passes both. Where sites are many, distances are so alike that a
# harmless one is many SDs out. Where they are few, chance alone gives three times the usual.
OUTLYING_TIMES, OUTLYING_SDS = 3, 5
HIGH_DOSES = 0.2  # This share shows how far a dose moves arrays. A few failed ones cannot sway it.

# --- Scores and background: what the sites share
NOISE_MARGIN = 1.15  # Estimated site variances and heavy tails push noise past its textbook edge.
FOLDS = 10  # Each fold's sparse direction then rests on nine tenths of the data.
FALSE_ALARM_RATE = 0.01  # of such a direction where no site responds. A false one adds noise.
CLIP = 3.0  # in SDs. Wild values would pass for a sparse response; a tighter clip hides true ones.
# A score that varies less than this many times its own error is mostly the noise of the sites in
# it, or their response. As background, it would explain away the mediators themselves.
BACKGROUND_RATIO = 2

# --- The outcome's noise
# Between adjacent visits. Mixed with independence and a subject's intercept, this one value
# spans the usual patterns.
SERIAL_CORRELATION = 0.5
LEAST_OWN_SHARE = 0.01  # of the variance, that a visit or a subject keeps to itself

# --- The site model
# The sizes of both paths in standard errors, as mean and SD: from the least that can be seen, to
# any that occurs. The last is only for the second path of a site that all but fixes the outcome.
SLABS = ((3.0, 1), (6, 2), (12, 4), (0, 50))
# A hidden cause may look like one of so many sites that mark the background best: a few for each
# kind of blood cell. Spread over all sites, the prior would leave too little for the cell mix.
MARKERS = 30
RIVAL_CORRELATION = 0.3  # Below it, one site explains under a tenth of another.
LEAST_RIVAL = 0.01  # The sampler cannot tell smaller probabilities from none.

# --- Limits on the cost
MAX_SCORES = 12  # The mixed model's parameters grow with the square of this.
MAX_AUTOMATIC_RANK = 4  # Each factor adds a coefficient to every site's second path.
# So many tell each array's noise to within a few percent, and no one site's weight matters much.
SPACED_SITES = 5000
# The components only start the scores, which all sites then weigh in. This many show one that
# holds 0.1% of the variance of 650 arrays, and twenty times as many one of 0.06%.
STARTING_SITES = 40_000
CANDIDATES = 300  # sites that any search takes from a ranking. The next have odds near 1 in 1,000.
SAMPLER_STEPS = 3000  # Another seed then moves most probabilities by a few hundredths.

# ===== After the mediators are named

WARNING_LEVEL = 0.01  # of the tests behind warnings: there are several, and clean studies need none
# Stricter than 0.05: a site's direction is checked only after it has stood out, partly by luck.
DIRECTION_LEVEL = 0.01
# Of the exposure's variance, within people. With less, a test of lasting differences would only
# compare people of high and low exposure, as when it is age at visits on a common schedule.
LEAST_CHANGE = 0.05
NEAR_ZERO = 0.5  # SDs of the exposure. A smaller shift of its zero hardly moves individual effects.
# Allowing for a person's usual exposure must leave that test this share of its information. In a
# trial it leaves none, and randomisation does the same job.
LEAST_WITHIN = 0.2
MOSTLY_GONE = 0.5  # An effect that clearly keeps less without people's trends does not hold.
LASTING_LEVEL = 0.025  # The test is one-sided, so this is the usual 5%.
# A site that is left out of the joint effect biases it, and one that does not respond only adds
# noise. So the signature takes sites up to this q-value of their response, and at least a handful.
SIGNATURE_Q, LEAST_SIGNATURE = 0.5, 5
# Cohorts are not pooled if a variable's SDs differ more. Populations seldom do; years and months,
# or mmol/L and mg/dL, do.
MOST_SD_RATIO = 5
# The Bayes factors that name a lone mediator, roughly: in its first path, its second, and both, for
# each site that competes with it. Each is the odds of 20 times the price of the model's priors,
# read off simulated fits. Only the smallest detectable effect uses them (benchmarks/effects.py).
NAMING_ODDS = 400, 400, 2000

# --- The response to the dose
CURVE_BANDS = 5  # To test and to draw the curve's shape, where each further band costs power.
CURVE_SITES = 50  # More add little to the score.
# A curve counts once it leaves the line by this share of the response's SD. In a large cohort
# any departure would be significant.
NOTABLE_DEPARTURE = 0.2
