"""Groups of people who respond alike."""
