"""The comparison of methods on held-out subjects."""
