"""The default estimator of the first path."""
