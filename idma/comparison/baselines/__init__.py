"""HIMA and its kin."""
