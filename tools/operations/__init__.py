"""The ground's side of a flying satellite: uplink, live view, decoding, replay and XTCE."""
