"""Visits, adjustments and passes over the sites, which both paths share."""
