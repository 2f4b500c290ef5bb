"""`lapwing testbed`: an unmodified `lapwing fly` flies the simulated spacecraft through its real drivers."""
