"""Attitude and rate: the filter, how it starts, and what is done when it stops fitting."""
