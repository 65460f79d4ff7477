"""The study's settings, and their page in the manual."""
