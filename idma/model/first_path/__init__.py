"""The first path: how the sites respond to the exposure."""
