"""Rates, county allocation, links, hours, species and the ledger."""
