"""What follows a fit: subgroups and the random-forest factor predictor."""
