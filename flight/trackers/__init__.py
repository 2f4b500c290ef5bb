"""Star-tracker supervision: power, failover and predicted blinding."""

from flight.trackers.supervisor import TrackerSupervisor

__all__ = ["TrackerSupervisor"]
