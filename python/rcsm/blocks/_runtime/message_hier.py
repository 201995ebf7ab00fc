"""A hierarchical block with message ports."""

import contextlib
from typing import Any

from .base import HierBlock


class MessageHierBlock(HierBlock):
    """Lends the message ports of an inner block to the outside, and is still freed in the end."""

    _inputs: tuple[tuple[Any, str], ...] = ()
    _exposed: tuple[tuple[Any, str], ...] = ()

    def expose_output(self, block: Any, port: str) -> None:
        """Make `block`'s message output one of this block's own."""
        self.message_port_register_hier_out(port)
        self.msg_connect(block, port, self, port)
        self._exposed += ((block, port),)

    def expose_input(self, block: Any, port: str) -> None:
        """Make `block`'s message input one of this block's own."""
        self.message_port_register_hier_in(port)
        self.msg_connect(self, port, block, port)
        self._inputs += ((block, port),)

    def __del__(self) -> None:
        # Those connections make the C++ object own itself, and with it every buffer inside.
        for block, port in self._exposed:
            self.msg_disconnect(block, port, self, port)
        for block, port in self._inputs:
            # GNU Radio removes the edge, and then looks for a subscription that an input never had.
            with contextlib.suppress(RuntimeError):
                self.msg_disconnect(self, port, block, port)
        if self._exposed or self._inputs:
            self.disconnect_all()
