"""Digital signatures: the fields that take them, signing a report, and examining a signed one. All of it offline."""
