"""One module for each output format, with a function ``write(result, folder)``."""
