"""From the sample table to one row for each array."""
