"""The kinds of outcome: continuous, binary and survival."""
