from .._arrays import Samples

IMPULSE_GROUP: int
IMPULSE_REACH: int

def find_impulses(samples: Samples) -> tuple[list[tuple[int, int]], int]: ...
