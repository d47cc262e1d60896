"""County inventories in every format, as one table."""
