"""Frequency-domain design of process control loops."""
