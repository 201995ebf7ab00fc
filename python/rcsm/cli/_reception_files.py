"""What `rcsm receive` writes beside the payload: --record, --save-channels and --report."""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._outputs import check_output, whole_file
from .._text import printable
from ..flowgraphs.receive import FileReception
from ..recordings.measured_channels import save_channels
from ..recordings.writer import refuse_same_file
from ._reception_report import describe_reception


class ReceptionFiles:
    """Checks the names before any work is done, and has `reception` gather what they need."""

    def __init__(
        self, args: argparse.Namespace, reception: FileReception, inputs: Sequence[Path]
    ) -> None:
        self._args, self._reception = args, reception
        self._page = self._channels = None
        self.failures: list[BaseException] = []
        paths = []
        if args.report is not None:
            from ..figures.reception import FORMATS  # Matplotlib is slow to import

            self._page = self._output("--report", args.report, FORMATS)
            self._spectrum, self._symbols = reception.add_probes()
        if args.save_channels is not None:
            self._channels = self._output("--save-channels", args.save_channels, (".npz",))
            if reception.sample_rate is None and len(reception.air.subcarriers()) > 1:
                raise ValueError("--save-channels needs --sample-rate, to place the subcarriers")
        if args.record is not None:
            paths += reception.record(args.record, args.frequency, args.overwrite).paths
        paths += filter(None, (self._page, self._channels))
        refuse_same_file(paths, inputs)
        if Path(args.payload).resolve() in [path.resolve() for path in paths]:
            raise ValueError(f"{args.payload} would be written twice; choose another name")

    def save(self) -> list[str]:
        """Write the channels and the page. Returns a line about each, and notes `failures`."""
        lines = []
        for path, write in (self._channels, self._save_channels), (self._page, self._draw):
            try:
                lines += [write(path)] if path else []
            except OSError as error:
                self.failures.append(error)
                lines.append(f"Could not write {path}.")
        return lines

    def _output(self, flag: str, name: str, suffixes: Sequence[str]) -> Path:
        if Path(name).suffix.lower() not in suffixes:
            raise ValueError(f"{flag} must end in {' or '.join(suffixes)}, not {name!r}")
        check_output(Path(name), self._args.overwrite)
        return Path(name)

    def _save_channels(self, path: Path) -> str:
        kept, rate = self._reception.log.channels, self._reception.sample_rate
        if not kept.items:
            return f"No channel was measured, so {path} was not written."
        subcarriers = self._reception.air.subcarriers()
        with whole_file(path, self._args.overwrite) as file:
            save_channels(file, kept.items, subcarriers * rate if len(subcarriers) > 1 else None)
        return f"Saved the channels of {len(kept.items)} of {kept.seen} bursts in {path}."

    def _draw(self, path: Path) -> str:
        from ..figures.reception import ReceptionPage

        reception, log = self._reception, self._reception.log
        channels = np.array([burst["channel"] for burst in log.channels.items])
        page = ReceptionPage(
            title=printable(" ".join(self._args.recording))[:120],
            lines=[
                printable(line)
                for line in describe_reception(reception)
                if not line.startswith(" ")
            ],
            sample_rate=reception.sample_rate,
            samples=self._spectrum.samples,
            spectra=self._spectrum.spectra(),
            peaks=self._spectrum.peaks,
            signal=log.means(),
            channels=channels[:, None] if channels.ndim == 3 else channels,
            subcarriers=reception.air.subcarriers(),
            symbols=self._symbols.symbols(),
            history=np.array(log.history.items, float),
        )
        with whole_file(path, self._args.overwrite) as file:
            page.save(file, path.suffix)
        return f"Drew the reception in {path}."
