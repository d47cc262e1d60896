"""Finding the grid that a config names. geometry/ has its maths."""
