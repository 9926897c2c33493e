"""Writes tables as an .xlsx file, a sheet at a time."""
