"""What two-port Y-parameters show: the small-signal circuit, and self-heating."""
