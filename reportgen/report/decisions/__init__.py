"""The Decisions chapter, the risk matrix, and what page one says to do."""
