"""The parts of build's report: tables as text, and charts as numbers that are yet to be drawn."""
