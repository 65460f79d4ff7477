"""What a user's table means."""
