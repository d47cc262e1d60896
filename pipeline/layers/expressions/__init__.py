"""The SQL-like language of `where` and of formulas. The rest of the package enters it by ``where.py``."""
