"""Savings from the same worlds, run with and without each change."""
