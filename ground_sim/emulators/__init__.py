"""The real devices, emulated down to their bytes, so that the real drivers can fly the simulated spacecraft.

Framing, checksums and units are written here a second time on purpose: a mistake in a driver must not
be able to cancel itself out.
"""
