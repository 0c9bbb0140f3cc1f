"""Files in, one tidy Dataset out."""
