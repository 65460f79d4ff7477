"""Through which sites the exposure acts."""
