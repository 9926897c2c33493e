"""What page one, the register and the results workbook say about the site's account."""
