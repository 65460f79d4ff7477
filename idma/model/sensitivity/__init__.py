"""How far each finding can be trusted, and for whom it holds."""
