"""What the pages and the results workbook say about a network."""
