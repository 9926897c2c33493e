"""The names and figures that release 0.2.0 printed on page one, from its results.json. None of it may change."""
