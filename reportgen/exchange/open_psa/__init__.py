"""The Open-PSA Model Exchange Format. Start at `reader.py` or `writer.py`."""
