"""Figures and the HTML page, drawn from the result tables alone."""
