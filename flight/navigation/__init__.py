"""Where the satellite is: the TLE's orbit, checked and if need be corrected by the magnetometer."""

from flight.navigation.navigator import Ephemeris, Navigator

__all__ = ["Ephemeris", "Navigator"]
