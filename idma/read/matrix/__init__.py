"""Matrices of sites by samples."""
