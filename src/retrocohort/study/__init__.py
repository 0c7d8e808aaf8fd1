"""Simulation studies: one harness, and the studies that run on it."""
