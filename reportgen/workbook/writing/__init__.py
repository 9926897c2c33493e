"""The workbooks that we write: the template, and copies of a user's own."""
