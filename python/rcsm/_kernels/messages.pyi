from collections.abc import Callable
from typing import Any

def serialise(other: Callable[[Any], bytes], /, *values: Any) -> bytes: ...
