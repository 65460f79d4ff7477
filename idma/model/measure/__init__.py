"""Measure: how much of the effect passes through a few mediators, by textbook regressions."""
