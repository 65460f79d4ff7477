"""HIMA and its kin, each fitted to one visit at a time."""
