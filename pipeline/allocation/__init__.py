"""County totals onto the grid by each method, and the ledger."""
