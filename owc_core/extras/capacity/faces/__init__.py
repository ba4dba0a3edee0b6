"""Both ends at any rank, from the faces. docs/capacity-proof.md has the proofs.

A face is a set F of LEDs with independent columns: a subcone, one of its walls, an edge, down to
the empty set. `ends.py` calls the rest in this order:

    upper end   geometry (list the faces), multipliers (choose lambda), upper (sum a term for each)
    lower end   mixture (an input from those terms), tuning (improve it), information (its rate)

Both sample normal probabilities by `genz`. Under a peak, `variance` bounds the weakest directions.

Throughout, sigma = 1 and the mean total power is 1. Arrays have an axis for P channels. It is 1
for `capacity`, and thousands for the averages over fading, which would be far slower in a loop.
"""
