"""The incident log, against the entered rates and links."""
