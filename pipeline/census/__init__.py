"""Counties, their codes, and the Census Bureau's downloads."""
