"""Pure functions from a model to its figures. Nothing here knows a file, a cell or a page."""
