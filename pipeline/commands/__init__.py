"""One module per command. Heavy imports go inside the functions, so that start-up stays quick."""
