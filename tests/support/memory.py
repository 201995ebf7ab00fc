"""A bound on what Python and NumPy allocate."""

import contextlib
import tracemalloc


@contextlib.contextmanager
def within_memory(limit):
    """Fails unless the peak inside the block stays below `limit` bytes."""
    tracemalloc.start()
    try:
        yield
        peak = tracemalloc.get_traced_memory()[1]
        assert peak < limit, f"the peak was {peak:,} bytes, and the limit is {limit:,.0f}"
    finally:
        tracemalloc.stop()
