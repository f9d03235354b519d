"""Signals with known coupling."""
