"""Python's recursion limit, which a deeply nested model would pass."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deep_stack() -> Iterator[None]:
    """Room to recurse over the deepest tree that the parser accepts."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, 12_000))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
