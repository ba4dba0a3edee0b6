"""Our reconstruction of the earlier bounds that the paper compares with."""
