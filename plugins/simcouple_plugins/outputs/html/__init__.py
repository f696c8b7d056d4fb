"""The `html` parser: tables by their titles."""
