"""The parameter table and the equations. NumPy only, no I/O."""
