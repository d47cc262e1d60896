"""Lane scenarios: their reading, sensitivity analysis and tables."""
