"""Builds the bundled sample. data/README.md says how to run it and what is real."""
