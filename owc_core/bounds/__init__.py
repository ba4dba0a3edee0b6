"""Sections IV and V of the paper, fast.

theorems.py   `capacity_bounds`: Theorem 1, Theorem 3, and with them Theorem 4
duality.py    Theorem 2, which also gives the upper bounds of Theorem 4
compound.py   the input that achieves Theorem 1
"""
