"""Measurements of speed, memory and accuracy. Each module runs as `python -m tools.benchmarks.NAME`."""
