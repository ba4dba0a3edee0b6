"""Rank 1 and 2: Blahut-Arimoto on a grid of inputs, and a duality bound from its output density.

The cost of an input is its least power over E, and its penalty is lambda times that. Duality gives
a line above the capacity-cost function: I <= intercept + lambda * (mean cost) for every input.
"""
