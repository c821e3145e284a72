"""Surge vessels: smoothing a cycle, averaging control, simulation and sizing."""
