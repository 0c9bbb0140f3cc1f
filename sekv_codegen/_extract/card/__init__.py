"""The fit of a model card to I-V data."""
