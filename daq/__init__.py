"""Measurement: rig files, channels, clock, sampling, points, the run store, users' tables."""
