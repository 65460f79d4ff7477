"""Simulated studies, and measures against their truth."""
