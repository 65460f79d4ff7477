"""The rivals' penalised regressions, on plain arrays."""
