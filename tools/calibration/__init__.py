"""Magnetometer calibration from telemetry and an orbit, with no attitude known."""
