"""The levels at which claims are made."""

FDR_LEVEL = 0.05  # A site is a mediator below this q-value.
GUARD_LEVEL = 0.05  # of the tests for effects that differ between people, or between visits
WARNING_LEVEL = 0.01  # of the tests behind warnings: there are several, and clean studies need none
# Stricter than 0.05: a site's direction is checked only after it has stood out, partly by luck.
DIRECTION_LEVEL = 0.01
# Sites that correlate this much, given the exposure and the background, vary as neighbours do.
COMPANION_CORRELATION = 0.5
