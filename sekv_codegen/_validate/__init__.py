"""The closed loop: simulator against model, and simulator against data."""
