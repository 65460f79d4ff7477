"""The two estimators, their inference and the result object."""
