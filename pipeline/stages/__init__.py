"""One module for each stage of a run. Each takes its own settings, never the whole config."""
