"""What the name of a variable, a dimension or a column says of its numbers."""

import re

ROLES = {
    "rx": "rx receive receiver nr nrx rxant rxantenna rxidx row",
    "tx": "tx transmit transmitter nt ntx txant txantenna txidx col column",
    "tone": "tone subcarrier sc subc carrier freq frequency f",
    "tap": "tap path delay tau lag cluster",
    "part": "part complex ri reim iq",
    "snapshot": "snapshot time t timestamp packet pkt frame sample user ue batch slot symbol trial "
    "realization realisation run seq sequence index idx id n no number date datetime position",
}
RESPONSES = {"freq", "frequency", "cfr", "ofdm"}  # in the name of a frequency response
_ROLE_OF = {word: role for role, words in ROLES.items() for word in words.split()}
_SCALES = {
    "tone": {"hz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9},
    "tap": {"s": 1, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "µs": 1e-6, "ns": 1e-9, "ps": 1e-12},
}
_SIDE = "(rx|tx|receive|transmit)"
_COUNT = re.compile(
    f"(?:n|num|numberof)(?:{_SIDE}(?:ants?|antennas?)?|([rt]))|{_SIDE}(?:antennas|ants|count|num)"
)
_WORD = re.compile(r"\d+|[A-Z]+(?![a-z])|[A-Z]?[^\W\d_A-Z]+")
_UNIT = re.compile(r"(?i)(?<![a-z])(?:[kmg]?hz|db[m]?)(?![a-z])|(?-i:dB)")

# Each pair is (first part, second part). I is an imaginary part beside R, and a real one beside Q.
_CARTESIAN = [("real", "imag"), ("real", "imaginary"), ("re", "im"), ("re", "imag"), ("real", "im")]
_CARTESIAN += [("inphase", "quadrature"), ("i", "q"), ("", "imag"), ("r", "i")]
_MAGNITUDES = ("magnitude", "amplitude", "modulus", "mag", "amp", "abs", "gain", "power", "db")
_PHASES = ("phase", "angle", "pha", "phi", "ang", "arg", "ph", "deg", "rad")
_PART_UNITS = {"db", "dbm", "lin", "linear", "deg", "degree", "degrees", "rad", "radian", "radians"}
_PLAIN_PARTS = {"real", "imag", "imaginary", "re", "im", "inphase", "quadrature"}
_PLAIN_PARTS |= {*_MAGNITUDES[:6], *_PHASES[:2]}
_FILLERS = {"part", "parts", "of", "in"}


def words(name: str) -> list[str]:
    """The words and numbers of a name such as h_Rx1Tx2 or "Freq (MHz)", in lower case."""
    name = re.sub(r"(?i)in[-_ ]phase", "inphase", name)
    name = re.sub(r"\|(.*)\|", r"\1 mag", name).replace("∠", "phase ")
    return [word.lower() for word in _WORD.findall(_UNIT.sub(lambda m: f" {m[0].lower()} ", name))]


def role_of(name: str) -> str | None:
    """The role of the axis or the column of numbering that has this name, if it tells."""
    found = {_ROLE_OF.get(re.sub("ies$", "y", word).removesuffix("s")) for word in words(name)}
    return next((role for role in ROLES if role in found), None)


def counted_side(name: str) -> str | None:
    """The word for the side, such as "rx" or "t", if this names a number of antennas."""
    found = _COUNT.fullmatch("".join(words(name)))
    return found and "".join(found.groups(""))


def scale_of(name: str, role: str) -> float | None:
    """What turns frequencies of this name into hertz, or delays into seconds, if it has a unit."""
    return next((_SCALES[role][word] for word in words(name) if word in _SCALES[role]), None)


def _stem(name: str, part: str) -> tuple[str, ...] | None:
    """The words of `name` without `part`, which may be joined to another word, as in Hreal."""
    rest = [word for word in words(name) if word not in _FILLERS]
    if not part:  # H beside H_imag
        return tuple(rest) or None
    if part in rest:
        del rest[len(rest) - 1 - rest[::-1].index(part)]
    elif rest and rest[-1].endswith(part) and part not in ("db", "rad"):
        rest[-1] = rest[-1].removesuffix(part)
    elif rest and rest[0].startswith(part) and len(part) > 1:
        rest[0] = rest[0].removeprefix(part)
    else:
        return None
    return tuple(word for word in rest if word not in _PART_UNITS)


def part_pairs(names: list[str]) -> list[tuple[int, int, bool, tuple[str, ...]]]:
    """The names that are two parts of one complex value.

    Each is (position of the first, of the second, whether they are magnitude and phase, the words
    that they share). Names that repeat, as in re,im,re,im, are paired in their order.
    """
    kinds = [((first,), (second,), False) for first, second in _CARTESIAN]
    free, pairs = dict(enumerate(names)), []
    for firsts, seconds, polar in [*kinds[:-1], (_MAGNITUDES, _PHASES, True), kinds[-1]]:
        waiting: dict[tuple[str, ...], list[int]] = {}
        for position, name in free.items():
            for stem in {_stem(name, part) for part in seconds} - {None}:
                waiting.setdefault(stem or (), []).append(position)
        for position, name in list(free.items()) if waiting else ():
            for stem in (_stem(name, part) for part in firsts):
                others = waiting.get(stem, []) if stem is not None else []
                partner = next((at for at in others if at in free and at != position), None)
                if position in free and partner is not None:
                    pairs.append((position, partner, polar, stem or ()))
                    del free[position], free[partner]
    return sorted(pairs)


def is_remark(name: str) -> bool:
    """Whether a column of this name holds free text."""
    remarks = ("remark", "comment", "note", "label", "name", "status", "description")
    return any(word.removesuffix("s") in remarks or word in remarks for word in words(name)[-1:])


def names_a_part(name: str) -> bool:
    """Whether the name is plainly that of one part of a complex value."""
    return not _PLAIN_PARTS.isdisjoint(words(name))


def part_label(titles: list[str]) -> str:
    """The words that tell the part below these titles: "imag" of "Imag part of the channel"."""
    for title in reversed(titles):
        if names_a_part(title):
            return " ".join(word for word in words(title) if word in _PLAIN_PARTS | _PART_UNITS)
    return titles[-1].strip(" =:,;") if titles and len(words(titles[-1])) <= 2 else ""
