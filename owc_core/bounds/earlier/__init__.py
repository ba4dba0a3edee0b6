"""Our reconstruction of the earlier bounds that the paper compares with.

prior.py           `prior_bounds`, which picks the bounds that suit the channel's shape
successive.py      the lower bound: QR factorisation and successive decoding
subadditivity.py   the upper bound: a sum of scalar bounds, at the best split of the power
"""
