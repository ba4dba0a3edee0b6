"""Running tasks here or on an executor, with their results in order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from itertools import islice
from typing import TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_PENDING = 512  # Enough to keep a cluster busy, and few enough to bound the memory.


def map_in_order(
    function: Callable[[Task], Result], tasks: Iterable[Task], executor: Executor | None
) -> Iterator[Result]:
    """Like `executor.map`, which would submit every task at once."""
    if executor is None:
        yield from map(function, tasks)
        return
    if not hasattr(executor, "submit"):
        raise ValueError(
            f"executor is {executor!r:.60}; pass a concurrent.futures.Executor, such as a "
            "ProcessPoolExecutor or a Dask client's get_executor()."
        )
    futures = (executor.submit(function, task) for task in tasks)
    pending = deque(islice(futures, _MOST_PENDING))
    try:
        while pending:
            yield pending.popleft().result()
            pending.extend(islice(futures, 1))
    finally:
        for future in pending:
            future.cancel()
