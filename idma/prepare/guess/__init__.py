"""A first guess at a study's files and columns, for its owner to correct."""
