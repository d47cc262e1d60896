"""EPA's National Emissions Inventory (NEI)."""
