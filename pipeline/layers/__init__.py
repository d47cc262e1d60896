"""Any vector file as batches of rows and shapes."""
