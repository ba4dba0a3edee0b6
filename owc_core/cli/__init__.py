"""Running the notebooks from the command line."""
