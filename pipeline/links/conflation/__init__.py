"""Conflation: matching links to the roads of the surrogates."""
