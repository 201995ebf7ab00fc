"""The settings of a station, for its block and its command."""

from dataclasses import replace

from ..fec.iterative import ROUNDS
from ..link.decoding import RETRY_BUDGET
from ..options import Option

DEFAULT_WAVEFORM = "ofdm"
RETRIES = Option("retries", int, 10, "times that a lost packet is sent again", 0, 100)
QUEUE_SECONDS = Option(
    "queue_seconds", float, 1.0, "a packet that has waited this long is dropped", 0.01, 60
)
TURN_SECONDS = Option(
    "turn_seconds",
    float,
    None,
    "the longest turn on one frequency; by default 0.04 to 0.25 s, to suit the round trip",
    0.001,
    2,
)
STATION_OPTIONS = (RETRIES, QUEUE_SECONDS, TURN_SECONDS)
# The peer waits for the answer, and a frame is sent again sooner than it is rescued. With more
# rounds the advice would also count on them, and most frames would need them.
DECODING_OPTIONS = (replace(ROUNDS, default=1), replace(RETRY_BUDGET, default=4.0))
