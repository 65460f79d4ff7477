"""Simulated studies, metrics and the held-out comparison."""
