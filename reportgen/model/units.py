"""The units that every model shares."""

HOURS_PER_YEAR = 8760


def horizon_key(years: float) -> str:
    """A horizon as results.json names it."""
    return f"{years:.4g}"
