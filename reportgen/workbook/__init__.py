"""Workbooks: one schema, from which come the template, the reader and the manual's column tables."""
