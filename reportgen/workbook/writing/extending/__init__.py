"""Adds parts to a filled workbook. Its XML is edited in place, since a library that loads and saves it loses things."""
