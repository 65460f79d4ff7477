"""Quality checks of the arrays."""
