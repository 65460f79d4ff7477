"""Penalties and solvers on plain arrays."""
