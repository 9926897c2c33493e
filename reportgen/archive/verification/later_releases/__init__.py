"""The names and figures that releases from 0.2.0 on printed on page one, from results.json. None of it may change."""
