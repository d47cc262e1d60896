"""Road classes, urban coverage, ratios and gap-filling."""
