"""Which mode is best at each SNR, for a link that a user describes."""

import math
import sys
from typing import TYPE_CHECKING, Any

from ...advice.candidates import candidates
from ...advice.costs import Link
from ...advice.ranking import Ranking
from ...advice.report import advice_table
from ...keywords import with_keywords
from ...modem.scheme import Scheme
from ...packet.header import Mode
from ...waveforms.registry import waveform_options
from ..channels import FADING
from ..values import option_values, value_of
from .air import Air
from .settings import FADING_OPTIONS, SNR_DB, all_options, bearing_echoes, description, settled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT, FORMAT_VERSION = "gr-rcsm advice", 1


class Advice(dict[str, Any]):
    """The document that `rcsm advise --json` prints. As text, it is the command's table."""

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw throughput with index bits and without, into `ax` or a new figure."""
        from .plot import advice_figure

        return advice_figure(self, ax)

    def __str__(self) -> str:
        return advice_table(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _receiver_loss_db(link: Link, air: Air, settings: dict[str, Any]) -> float:
    """Also refuses a waveform that cannot serve the link."""
    if link.waveform is None:
        return 0.0
    scheme = Scheme(settings["num_tx"], 1, 16)
    link.waveform_for(Scheme(link.chains, link.chains))
    waveform = link.waveform_for(scheme)
    band = waveform.bandwidth(Mode(scheme, waveform.default_code))
    if not waveform.traits.bears_echoes and not air.is_flat_over(band):
        raise ValueError(
            f"channel {settings['channel']} has delays that at a sample_rate of "
            f"{settings['sample_rate']:g} only waveform {' or '.join(bearing_echoes())} allows for"
        )
    return waveform.traits.loss_db


@with_keywords(all_options)
def advise(
    *,
    snr_db: Any = SNR_DB.default,
    channel: Any = FADING,
    progress: bool | None = None,
    **settings: Any,
) -> Advice:
    """Rank the modes of a link by the payload that they carry, at up to 10 % packet loss.

    A fitted model predicts every mode. With a waveform, those that decide the answer are then tried
    with real packets.

    Args:
        snr_db: A number, a list or "FIRST:LAST:STEP", from −20 to 50.
        channel: As in `sweep`: "rayleigh", a delay profile, a file, an array of matrices, Paths, a
            ChannelModel or a function.
        progress: Show a progress bar. By default it is shown on a terminal.
        **settings: Those below, as the flags of `rcsm advise`. None leaves one at its default.

    Returns:
        A dict with a point for each SNR, which has the best modes, the baselines and the gain.

    Examples:
        >>> (point,) = advise(snr_db=20, num_rx=4, num_tx=8, num_active=2)["points"]
        >>> point["ranking"][0]["num_tx"], point["best_plain"]["num_tx"]
        (8, 2)
    """
    from tqdm import tqdm

    snrs_db = sorted(option_values(SNR_DB, snr_db))
    typed = ((option, settings.get(option.name)) for option in all_options())
    given = {option.name: value_of(option, value) for option, value in typed if value is not None}
    settings, own = settled(given, channel)
    options, fading = (
        {option.name: given[option.name] for option in group if option.name in given}
        for group in (waveform_options(transmitting=True), FADING_OPTIONS)
    )
    names = "packet_length", "num_active", "snr_of", "rounds", "codebook"
    link = Link(settings["waveform"], options, *(settings[name] for name in names))
    air, sizes = Air(link, settings, fading, own), (settings["num_rx"], settings["num_tx"])
    shown = sys.stderr.isatty() if progress is None else progress
    with tqdm(snrs_db, unit=" SNRs", leave=False, disable=not shown) as bar:
        modes = candidates(link, *sizes, air.channels, _receiver_loss_db(link, air, settings))
        ranking = Ranking(link, modes, air.sender, settings["num_tx"], settings["seed"])
        points = [ranking.at(one) for one in bar]
    lowest = ranking.lowest_snr_db()
    return Advice(
        format=FORMAT,
        version=FORMAT_VERSION,
        settings=settings,
        description=description(settings, options),
        unit="bits a sample" if link.waveform else "bits a vector",
        lowest_snr_db=round(lowest, 2) if math.isfinite(lowest) else None,
        points=points,
    )
