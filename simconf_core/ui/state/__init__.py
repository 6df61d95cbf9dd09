"""A visitor's work, which all pages share."""
