"""Makes what the Transmitter's and the Receiver's definitions say of waveforms, from the registry.

Each part lies between the lines `# waveforms: PART` and `# end`, or with `##` in a template. The
documentation's part is the paragraph that begins with "Waveform:".
"""

import math
import re
from dataclasses import dataclass, field

from gnuradio.rcsm.fec.registry import CODES
from gnuradio.rcsm.options import Option
from gnuradio.rcsm.waveforms.registry import DEFAULT_WAVEFORM, WAVEFORMS

_PART = re.compile(r"^( *#+) waveforms: (\w+)\n.*?^\1 end\n", re.MULTILINE | re.DOTALL)
_PARAGRAPH = re.compile(r"^    Waveform: .*?\n\n", re.MULTILINE | re.DOTALL)
_DTYPES = {bool: "bool", int: "int", float: "real", str: "raw"}


@dataclass
class Field:
    """One field serves the waveforms whose options of one name have one default."""

    id: str
    options: dict[str, Option] = field(default_factory=dict)  # by waveform

    @property
    def first(self) -> Option:
        return next(iter(self.options.values()))

    @property
    def label(self) -> str:
        return self.first.label or self.first.name.replace("_", " ").capitalize()

    @property
    def unused(self) -> str:
        return f"waveform not in {list(self.options)}"


def _fields(transmitting: bool) -> list[Field]:
    fields: dict[tuple[str, object], Field] = {}
    for name, waveform in WAVEFORMS.items():
        for option in waveform.shared_options + waveform.transmit_options * transmitting:
            taken = any(one.id == option.name for one in fields.values())
            new = Field(f"{name}_{option.name}" if taken else option.name)
            fields.setdefault((option.name, option.default), new).options[name] = option
    return list(fields.values())


def _code_field(waveform: str) -> str:
    return "code" if waveform == DEFAULT_WAVEFORM else f"{waveform}_code"


def _quoted(value: object) -> str:
    return f'"{value!r}"' if isinstance(value, str) else f"'{value}'"


def _parameters(transmitting: bool) -> list[str]:
    lines = []
    for one in _fields(transmitting):
        option = one.first
        lines += [f"-   id: {one.id}", f"    label: {one.label}"]
        lines += [f"    dtype: {_DTYPES[option.kind]}", f"    default: {_quoted(option.default)}"]
        every = (False, True) if option.kind is bool else ()
        choices = every or dict.fromkeys(c for each in one.options.values() for c in each.choices)
        if choices:
            lines.append(f"    options: [{', '.join(map(_quoted, choices))}]")
            labels = ["No", "Yes"] if every else map(str, choices)
            lines.append(f"    option_labels: {list(labels)}")
        # The canvas shows what both ends must share, and what is unusual.
        shared = option in WAVEFORMS[next(iter(one.options))].shared_options
        shown = "'none'" if shared else f"'part' if {one.id} == {option.default!r} else 'none'"
        lines.append(f"    hide: ${{ 'all' if {one.unused} else {shown} }}")
    for name, waveform in WAVEFORMS.items() if transmitting else ():
        codes = dict.fromkeys([waveform.default_code, *CODES])
        labels = (code.capitalize().replace("Ldpc-", "LDPC ") for code in codes)
        lines += [f"-   id: {_code_field(name)}", "    label: Code", "    dtype: enum"]
        lines += [f"    default: {waveform.default_code}", f"    options: [{', '.join(codes)}]"]
        lines.append(f"    option_labels: [{', '.join(labels)}]")
        lines.append(f"    hide: ${{ 'none' if waveform == {name!r} else 'all' }}")
    return lines


def _condition(name: str, option: Option) -> str:
    if option.choices:
        return f"{name} in {option.choices}"
    lowest = (
        "" if option.lowest == -math.inf else f"{option.lowest} {'<' if option.above else '<='} "
    )
    highest = "" if option.highest == math.inf else f" <= {option.highest}"
    return f"{lowest}{name}{highest}" if lowest or highest else ""


def _asserts(transmitting: bool) -> list[str]:
    return [
        f"- ${{ waveform != {waveform!r} or {condition} }}"
        for one in _fields(transmitting)
        for waveform, option in one.options.items()
        if (condition := _condition(one.id, option))
    ]


def _arguments(transmitting: bool) -> list[str]:
    lines = []
    for name in WAVEFORMS:
        own = [one for one in _fields(transmitting) if name in one.options]
        lines.append(f"% if waveform() == {name!r}:")
        lines += [f"    {one.first.name}=${{{one.id}}}," for one in own]
        lines.append("% endif")
    if transmitting:
        fields = ", ".join(f"{name!r}: {_code_field(name)}" for name in WAVEFORMS)
        codes = ", ".join(f"{name!r}: '${{{_code_field(name)}}}'" for name in WAVEFORMS)
        lines += [
            "## A waveform that a parameter gives is known only when the flowgraph runs.",
            """% if str(waveform).startswith(("'", '"')):""",
            f"    code='${{{{{fields}}}.get(waveform())}}',",
            "% else:",
            f"    code={{{codes}}}[${{waveform}}],",
            "% endif",
        ]
    return [" " * 8 + line for line in lines]


def _documentation(transmitting: bool) -> str:
    summaries = " ".join(f"{name}: {one.summary}." for name, one in WAVEFORMS.items())
    lines = [f"Waveform: the same at both ends. {summaries}"]
    for one in _fields(transmitting):
        lines += [f"{one.label} ({name}): {each.help}." for name, each in one.options.items()]
    return "".join(f"    {line}\n" for line in lines) + "\n"


def with_waveform_fields(text: str, transmitting: bool) -> str:
    """The definition `text` with its parts made anew."""
    makers = {"parameters": _parameters, "asserts": _asserts, "arguments": _arguments}

    def remade(part: re.Match[str]) -> str:
        lines = f"{part[1]} waveforms: {part[2]}", *makers[part[2]](transmitting), f"{part[1]} end"
        return "".join(f"{line}\n" for line in lines)

    return _PARAGRAPH.sub(lambda _: _documentation(transmitting), _PART.sub(remade, text))
