"""Regressions, variances and solvers that know nothing of mediation."""
