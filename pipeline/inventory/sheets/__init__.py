"""Inventories in CSV and Excel sheets."""
