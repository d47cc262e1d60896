"""Emission rates by speed: built in, from a table, or from MOVES."""
