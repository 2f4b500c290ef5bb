"""What `lapwing check` works out about a file without flying it."""
