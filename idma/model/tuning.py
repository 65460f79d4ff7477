"""The levels at which claims are made."""

FDR_LEVEL = 0.05  # A site is a mediator below this q-value.
GUARD_LEVEL = 0.05  # of the tests for effects that differ between people, or between visits
WARNING_LEVEL = 0.01  # of the tests behind warnings: there are several, and clean studies need none
# Stricter than 0.05: a site's direction is checked only after it has stood out, partly by luck.
DIRECTION_LEVEL = 0.01
# Sites that correlate this much, given the exposure and the background, vary as neighbours do.
COMPANION_CORRELATION = 0.5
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
