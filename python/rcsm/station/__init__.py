"""One end of a two-way link: frames, retransmission, turns and modes, on a given clock."""
