"""Filtering, transforms and alignment into a panel."""
