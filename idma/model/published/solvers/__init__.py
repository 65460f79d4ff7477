"""The penalised problems of the paper's estimator, on plain arrays."""
