"""The tag by which a mapper tells its scheme, so that a detector can say how its own differs."""

import zlib
from typing import Any

import pmt

from ..modem.scheme import AnyScheme, Scheme

SCHEME_TAG = pmt.intern("rcsm_scheme")


def _described(scheme: AnyScheme) -> dict[str, Any]:
    if not isinstance(scheme, Scheme):
        return {"matrices": f"{scheme.name} ({scheme.digest})", "digest": scheme.digest}
    points, sets = zlib.crc32(scheme.points.round(6).astype("c8").tobytes()), scheme.codebook_check
    named = scheme.constellation != "custom"
    return {
        "num_tx": scheme.num_tx,
        "num_active": scheme.num_active,
        "slot_length": scheme.slot_length,
        "constellation": scheme.constellation if named else f"custom (CRC {points:08x})",
        "codebook": f"custom (CRC {sets:08x})" if sets else "default",
        "points": points,
    }


def scheme_to_pmt(scheme: AnyScheme) -> Any:
    """The tag's value."""
    return pmt.to_pmt(_described(scheme))


def differences(tagged: Any, scheme: AnyScheme) -> list[str]:
    """How the scheme in a tag differs from `scheme`, a phrase for each setting."""
    theirs, ours = pmt.to_python(tagged), _described(scheme)
    if not isinstance(theirs, dict):
        return []
    if "digest" in theirs or "digest" in ours:
        there, here = (each.get("matrices", "RCSM") for each in (theirs, ours))
        same = theirs.get("digest") == ours.get("digest")
        return [] if same else [f"the mapper sends {there}, but this block expects {here}"]
    if theirs.get("points") == ours.pop("points"):
        del ours["constellation"]  # the same points, by name or as a list
    return [
        f"{name} is {theirs.get(name)} at the mapper, but {value} here"
        for name, value in ours.items()
        if theirs.get(name) != value
    ]
