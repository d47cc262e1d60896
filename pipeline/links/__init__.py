"""Networks of links, their scenarios, and their merge with the inventory."""
