"""Mediators that were named beforehand: sites, scores, sets, columns and cell fractions."""
