"""Simulated records whose true wind is known."""
