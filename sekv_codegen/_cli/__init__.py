"""The sekv program: a thin layer on the public functions."""
