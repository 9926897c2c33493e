"""What page one and the chapter This month say has happened."""
