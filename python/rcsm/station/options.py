"""The settings of a station, for its block and its command."""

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
