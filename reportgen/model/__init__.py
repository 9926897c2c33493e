"""What a site is, whatever file it came from: frozen values, and the rules that they obey."""
