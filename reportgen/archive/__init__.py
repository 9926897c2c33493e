"""The report folders under outputs/, which are the only store."""
