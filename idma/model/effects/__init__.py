"""Effects, with their tests and intervals."""
