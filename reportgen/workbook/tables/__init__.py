"""From a sheet's cells to a table: its header, its rows, and what goes unread."""
