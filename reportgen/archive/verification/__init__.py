"""Checks a PDF: its figures against its workbook, and its pages against its figures. Start at `checks.py`."""
