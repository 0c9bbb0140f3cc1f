"""The papers' design parameters, from single curves."""
