"""A library's files, rendered from templates."""
