"""Sweeping a device of any SPICE library in ngspice, to get data in place of measurements."""
