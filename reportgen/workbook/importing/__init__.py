"""From a risk register in a layout of its own to our template. Start at `importer.py`."""
