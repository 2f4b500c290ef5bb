"""Guidance, the wheel and coil laws, and how they are set up for the devices that are left."""
