"""Merging links with a county inventory, so that no vehicle counts twice."""
