"""The paper's own estimator."""
