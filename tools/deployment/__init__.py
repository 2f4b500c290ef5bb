"""The offline install for the flight computer, and the check that it computes what the host does."""
