"""Pure decision logic as transition tables. It runs unchanged on MicroPython."""
