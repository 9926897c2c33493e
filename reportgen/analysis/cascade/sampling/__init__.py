"""Estimates, with bounds, for cascades that no decision diagram can hold. docs/cascades.md gives the reasoning."""
