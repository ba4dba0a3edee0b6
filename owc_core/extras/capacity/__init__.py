"""The capacity itself, between a lower and an upper end. docs/capacity-proof.md has the proofs.

To follow a call, read in this order:

    entry.py     `capacity`: checks, and one search for each channel and SNR
    methods.py   the one list of methods, and the loop that tries them
    search.py    what a method is given, and what it gives back
    faces/       both ends at any rank: start at ends.py. This is what a 4x4 gets.
    grid/        both ends at rank 1 (scalar.py) and rank 2 (plane.py)
    particles/   both ends where the faces are too many: start at ends.py

`stacks.py` is the door for the averages over fading. Here sigma = 1, N is the noise, which the
paper calls Z, and Z is a normalising constant. The *length* t of a channel at an SNR is E times
its longest column, over sigma.
"""
