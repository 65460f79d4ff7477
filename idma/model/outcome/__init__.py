"""The second path: how the outcome follows the sites."""
