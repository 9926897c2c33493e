"""What depends on the date and on earlier reports: incidents, changes, and what is overdue."""
