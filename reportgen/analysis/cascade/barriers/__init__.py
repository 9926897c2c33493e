"""Barriers and Conditions: where they stand, and when they let a cascade pass."""
