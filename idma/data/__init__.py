"""A study in memory: its panel, its design and its clusters."""
