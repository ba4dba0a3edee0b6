"""Cutting long arrays into pieces, to bound the memory."""


def batches(count: int, size: int) -> list[slice]:
    """Slices that cover `count` items, with `size` in each, or one if `size` is 0.

    >>> [list(range(5))[part] for part in batches(5, 2)]
    [[0, 1], [2, 3], [4]]
    """
    size = max(1, size)
    return [slice(start, start + size) for start in range(0, count, size)]
