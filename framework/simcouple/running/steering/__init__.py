"""What another process can see of a running study, and ask of it."""
