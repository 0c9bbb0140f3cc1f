"""A fitted library and its stored form, params.json."""
