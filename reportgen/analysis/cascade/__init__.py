"""How events trigger one another: rates, root causes and losses."""
