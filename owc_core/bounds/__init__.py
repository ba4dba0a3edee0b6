"""The bounds of the paper, and the earlier ones that it compares with."""
