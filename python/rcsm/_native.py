"""The instruction set that the native kernels run on."""

from . import _burst_kernels, _channel_kernels, _modem_kernels


def instruction_sets() -> list[str]:
    """The instruction sets that this processor can run, the fastest first."""
    return _modem_kernels.instruction_sets()


def instruction_set() -> str:
    """The instruction set in use: the fastest, unless another was chosen."""
    return _modem_kernels.instruction_set()


def use_instruction_set(name: str) -> None:
    """Run every kernel of this process on `name`, one of `instruction_sets()`."""
    if name not in instruction_sets():
        raise ValueError(
            f"instruction set {name!r} cannot run here; use one of {', '.join(instruction_sets())}"
        )
    for extension in (_modem_kernels, _channel_kernels, _burst_kernels):
        extension.use_instruction_set(name)
