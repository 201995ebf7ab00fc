"""A station's status with its rates, and as a line of text."""

from collections.abc import Mapping
from typing import Any


class Meter:
    """Adds to each status what has changed since the last."""

    def __init__(self, now: float) -> None:
        self._began = self._time = now
        self._last: Mapping[str, Any] = {}

    def read(self, status: Mapping[str, Any], now: float) -> dict[str, Any]:
        """`status` with "time", "sent_bps", "received_bps" and "loss", the share sent again."""
        seconds, last = max(now - self._time, 1e-9), self._last
        sent_bytes, received_bytes, sent, retries, lost = (
            status[key] - last.get(key, 0)
            for key in ("sent_bytes", "received_bytes", "sent", "retries", "lost")
        )
        self._time, self._last = now, status
        return {
            "version": 1,
            "time": round(now - self._began, 3),
            "sent_bps": round(8 * sent_bytes / seconds),
            "received_bps": round(8 * received_bytes / seconds),
            "loss": (retries + lost) / max(sent + retries + lost, 1),
            **status,
        }


def status_line(reading: Mapping[str, Any], address: int, peer: int) -> str:
    """One line for a `Meter`'s reading."""
    if not reading["linked"]:
        return f"no link to {peer}: {_silence(reading, address)}"
    mode, snr_db = reading["mode"], reading["snr_db"]
    parts = [
        f"out {reading['sent_bps'] / 1e6:.2f} in {reading['received_bps'] / 1e6:.2f} Mb/s",
        f"K={mode['num_active']} M={mode['slot_length']} {mode['constellation']} {mode['code']}",
        *([] if snr_db is None else [f"SNR {snr_db:.0f} dB"]),
        f"retries {reading['retries']} ({reading['loss']:.0%})",
        f"lost {reading['lost']}",
        f"dropped {reading['dropped'] + reading['too_long']}",
    ]
    return ", ".join(parts)


def _silence(reading: Mapping[str, Any], address: int) -> str:
    """What has been heard in place of an answer."""
    if reading["hears_peer"]:
        return "it is heard, but does not hear this station"
    heard = []
    if reading["last_foreign"]:
        source, destination = reading["last_foreign"]
        whose = f"another station {source}" if source == address else f"station {source}"
        heard.append(f"{whose} calling {destination}")
    elif reading["foreign_frames"]:
        heard.append(f"{reading['foreign_frames']} packets that are not a station's")
    if failed := reading["frames_damaged"] + reading["frames_unreadable"]:
        heard.append(f"{failed} bursts that failed")
    return f"heard {' and '.join(heard)}" if heard else "it is not heard"
