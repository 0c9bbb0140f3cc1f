"""Finding and running OpenVAF and the simulators."""
