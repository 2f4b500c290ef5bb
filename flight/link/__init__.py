"""Commands and telemetry as CCSDS space packets, over UDP or a serial line."""
