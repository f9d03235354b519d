"""Stored and simulated input: pacing it, playing it to LSL, and validating thresholds on it."""
