"""Bounds at any rank from the faces of the partition. docs/capacity-proof.md has the proofs.

A face is a set F of LEDs with independent columns: a subcone, one of its walls, an edge, down to
the empty set. `upper` sums one term for each face. `mixture` makes an input from the same faces,
and `information` estimates its rate. Under a peak, `variance` bounds the weakest directions.

Throughout, sigma = 1 and the mean total power is 1. Every function takes a stack of P channels.
"""
