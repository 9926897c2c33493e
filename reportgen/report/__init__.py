"""What the pages say, and the files that they become. Nothing here computes a figure."""
