"""Turns a risk workbook into an audit-ready report."""
