"""Rival methods, and their comparison on held-out subjects."""
