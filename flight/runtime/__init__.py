"""What surrounds the flight software on a real computer: the real-time loop, saved state and logs."""
