"""Where channel matrices come from."""
