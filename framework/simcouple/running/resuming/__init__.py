"""Goes on from stored runs, after a kill or after an edit of the study or its files."""
