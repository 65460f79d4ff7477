"""Studies with a known truth, rivals, and how a fit is scored on them."""
