"""The flight software."""
