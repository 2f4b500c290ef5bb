"""The parts behind `ground_sim.spacecraft.SimulatedSpacecraft`."""
