"""Emission rates on links, speed profiles and trajectories."""
