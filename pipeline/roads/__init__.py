"""What a road's columns mean: its class, its area and its facility type."""
