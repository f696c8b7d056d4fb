"""What the parsers share. Each other package here is one parser."""
