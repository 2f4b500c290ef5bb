"""An outside truth: Basilisk's dynamics in place of Lapwing's. Needs the `basilisk` extra."""

from ground_sim.basilisk.spacecraft import BasiliskSpacecraft

__all__ = ["BasiliskSpacecraft"]
