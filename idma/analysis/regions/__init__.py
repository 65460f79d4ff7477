"""Runs of correlated neighbouring sites, each tested as one mediator."""

# At this correlation a pair's mean keeps 70% of either site's variance, and chance links one pair
# in 250 among 50 arrays.
LEAST_CORRELATION = 0.4
