"""The simulated spacecraft, its scenarios and campaigns."""
