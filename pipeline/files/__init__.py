"""Text, tables, zips, downloads, the cache and staged output. Knows nothing of roads."""
