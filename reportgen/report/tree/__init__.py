"""What the pages and the results workbook say about trees."""
