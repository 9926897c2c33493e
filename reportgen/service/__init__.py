"""Reporting on many workbooks with nobody watching."""
