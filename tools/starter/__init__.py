"""Files for a user to start from: commented templates, and copies of the built-ins."""
