"""The levels at which claims are made."""

FDR_LEVEL = 0.05  # A site is a mediator below this q-value.
GUARD_LEVEL = 0.05  # of the tests for effects that differ between people, or between visits
WARNING_LEVEL = 0.01  # of the tests behind warnings: there are several, and clean studies need none
# Stricter than 0.05: a site's direction is checked only after it has stood out, partly by luck.
DIRECTION_LEVEL = 0.01
FEWEST_CLUSTERS = 10  # A clustered standard error means little with fewer.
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

# Finding mediators: the model. Sizes of paths are in standard errors.
# A score that varies less than this many times its own error is mostly the noise of the sites in
# it, or their response. As background, it would explain away the mediators themselves.
BACKGROUND_RATIO = 2
# A run of possible mediators is no background either. It is sought among the leading responders.
LEADING_SHARE, MOST_LEADING = 0.2, 200  # The other sites must be enough to show the background.
RUN_CORRELATION = 0.5  # Neighbouring sites vary at least this closely.
PARTNER_Z = 3  # Of 200 unrelated sites, fewer than one passes.
WIDESPREAD_SITES = 12  # What so many carry takes under a tenth of the information about each.
CLIPPED_SHARE = 0.1  # of the arrays, in the test of differing responses, so that none leads it
RESPONSE_SCALES = (2, 6, 18)  # From the least first path that can be seen, to any that occurs
# Likewise for second paths, as mean and SD. The last is for a site that all but fixes the outcome.
SLABS = ((3.0, 1), (-3, 1), (6, 2), (-6, 2), (12, 4), (-12, 4), (0, 50))
ROWS_PER_COLUMN = 3  # With fewer, too little is left to tell the noise.
# Signals
RIVAL_CORRELATION = 0.3  # Below it, one site explains under a tenth of another.
LEAST_RIVAL = 0.01  # The sampler cannot tell smaller probabilities from none.
ALONE_ODDS = 10  # Strong evidence, by Jeffreys' scale, for one site against all its rivals
# Computing, whose cost grows with each of these
CANDIDATES = 300  # columns that a round takes from screening. The next have odds near 1 in 1,000.
MOST_COLUMNS = 150
MOST_ROUNDS = 6  # of screening. Two are usual, and more are needed only where noise is slight.
SCREENING_STEPS, SAMPLER_STEPS = 400, 3000
# The Bayes factors that name a lone mediator, roughly: in its first path, its second, and both, for
# each site that competes with it. Each is the odds of 20 times the price of the priors above, read
# off simulated fits. Only the smallest detectable effect uses them (benchmarks/effects.py).
NAMING_ODDS = 400, 400, 2000
