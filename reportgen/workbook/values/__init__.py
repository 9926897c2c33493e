"""From one cell to its value: numbers, rates, money and dates, as people type them."""
