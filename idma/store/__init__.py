"""The files that idma writes, each with a version."""
