"""The `xml` parser: elements and attributes by their paths."""
