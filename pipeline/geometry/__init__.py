"""The grid, and the length or area of each feature in each cell. Arrays in, arrays out."""
