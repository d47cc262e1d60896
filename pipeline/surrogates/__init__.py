"""People, the urban coverage, weights by county and cell, and the ratios made of them."""
