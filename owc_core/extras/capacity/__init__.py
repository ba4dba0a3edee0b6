"""The capacity itself, between a lower and an upper end. docs/capacity-proof.md has the proofs.

`capacity.py` is the entry point, and `methods.py` the list of what it tries. `grid/` serves rank 1
and 2, and `faces/` any rank. Here sigma = 1, N is the noise, which the paper calls Z,
and Z is a normalising constant.
"""
