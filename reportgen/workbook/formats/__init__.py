"""Each file format, read into the same grids of cells."""
