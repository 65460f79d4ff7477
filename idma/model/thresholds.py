"""The error rates at which claims are made."""

FDR_LEVEL = 0.05  # A site is a mediator below this q-value.
GUARD_LEVEL = 0.05  # of the tests for effects that differ between people, or between visits
