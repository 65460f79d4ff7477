"""The methods that the paper compares with. Each is fitted to one visit."""

from idma.comparison.baselines.single_visit import ghima, hima, hima2

__all__ = ["ghima", "hima", "hima2"]
