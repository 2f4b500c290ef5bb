"""Reading the files that users write. Whatever is wrong with one is raised as an `InputError`."""

from flight.files.errors import InputError

__all__ = ["InputError"]
