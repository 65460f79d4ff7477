"""The sites' values: their scale, filters and cell fractions."""
