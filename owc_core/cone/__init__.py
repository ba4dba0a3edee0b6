"""Section III of the paper, fast: the partition of the image cone, and the least-power input.

partition.py       Lemma 1, Part I: `partition_cone`, and the sizes that the theorems need
simplex.py         the algorithm behind it: a simplex walk with a lexicographic tie rule
basis_pursuit.py   Lemma 1, Part II: `nn_bp`
reduction.py       Section V: a channel of any rank becomes one of full row rank
arithmetic.py      the same operations on floats and on long decimals
"""
