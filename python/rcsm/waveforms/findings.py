"""The faults of a set-up that a receiver can tell from the signal, for every waveform.

A burst's `metadata["findings"]` and a receiver's `findings()` are {name: figure}. A receiver names
a fault only on evidence, so a healthy link has none, and neither has one that is merely weak.
"""

from typing import NamedTuple

Findings = dict[str, float]

FREQUENCY = "cycles a sample"


class Finding(NamedTuple):
    """One fault. `cause` has {} where the figure goes, and `unit` says what the figure counts."""

    unit: str
    cause: str
    cure: str


FINDINGS: dict[str, Finding] = {
    "ofdm_signal": Finding(
        "FFT points",
        "The signal is OFDM with {:.0f} points, and this receiver is set to another waveform",
        "Use --waveform ofdm, or the same waveform at both ends",
    ),
    "single_carrier_signal": Finding(
        "samples a symbol",
        "The signal is single-carrier at {:.3g} samples a symbol, and this receiver is set to "
        "another waveform",
        "Use --waveform single_carrier, or the same waveform at both ends",
    ),
    "switched_signal": Finding(
        "samples a symbol",
        "The signal is the switched waveform at {:.0f} samples a symbol, and this receiver is set "
        "to another",
        "Use --waveform switched, or the same waveform at both ends",
    ),
    "samples_per_symbol": Finding(
        "samples a symbol",
        "The signal has {:.4g} samples a symbol, which is not what the receiver was told",
        "Give that as --samples-per-symbol, or set the same sample rate at both ends",
    ),
    "fft_size": Finding(
        "samples",
        "The signal's OFDM symbols last {:.4g} samples without their prefix, which is not the "
        "receiver's FFT size",
        "Set the same --fft-size and sample rate at both ends, or resample with --transmit-rate",
    ),
    "cyclic_prefix": Finding(
        "samples",
        "The signal has a cyclic prefix of {:.0f} samples, which is not the receiver's",
        "Set the same --cyclic-prefix at both ends",
    ),
    "num_tx": Finding(
        "antennas",
        "The transmitter's --tx is {:.0f}, which is not what the receiver was told",
        "Set the same --tx at both ends",
    ),
    "iq_swapped": Finding(
        "receive antennas",
        "I and Q are swapped, which inverts the spectrum, on {:.0f} of the receive antennas",
        "Exchange I and Q at one end, or check the datatype of the recording",
    ),
    "carrier_offset": Finding(
        FREQUENCY,
        "The carrier is {} from where the receiver is tuned, which is more than it can correct",
        "Add that to the receiver's --frequency",
    ),
    "clock_offset": Finding(
        "ppm",
        "The receiver's sample rate is {:+.0f} ppm from the transmitter's",
        "Choose a sample rate that both radios make exactly, or resample with --transmit-rate",
    ),
    "receive_unlocked": Finding(
        FREQUENCY,
        "The receive antennas do not share a frequency reference: their carriers differ by {}",
        "Feed all the receiving boards from one reference, and set --clock-source",
    ),
    "transmit_unlocked": Finding(
        FREQUENCY,
        "The transmit antennas do not share a frequency reference: their carriers differ by {}",
        "Feed all the transmitting boards from one reference, and set --clock-source",
    ),
    "receive_skew": Finding(
        "samples",
        "The receive antennas' samples are up to {:.1f} apart, which is more than can be corrected",
        "Start all the receive channels at one time, from a shared PPS",
    ),
    "transmit_skew": Finding(
        "samples",
        "The transmit channels do not send together: they are up to {:.1f} samples apart",
        "Start all of them at one time, from a shared PPS",
    ),
    "switch_timing": Finding(
        "samples",
        "The antenna switch moves about {:+.0f} samples from where the slots change; + is late",
        "Take that from the control words' delay, as in --control-offset",
    ),
    "clipping": Finding(
        "share of the samples",
        "The receiver clips: {:.1%} of an antenna's samples are at full scale",
        "Lower the receive gain by 6 dB or more",
    ),
    "iq_imbalance": Finding(
        "dB",
        "The receiver's I and Q differ in gain, phase or time: the image is {:.0f} dB below the "
        "signal",
        "Run the radio's IQ calibration, or check that a recording's I and Q start together",
    ),
    "transmit_iq_imbalance": Finding(
        "dB",
        "The transmitter's I and Q differ in gain, phase or time: the image is {:.0f} dB below "
        "the signal",
        "Run the transmitting radio's IQ calibration",
    ),
    "filter": Finding(
        "dB",
        "A radio's filter is not flat across the signal: its error is {:.0f} dB below the signal",
        "Widen the radios' analogue bandwidth, or choose a sample rate with an even decimation",
    ),
    "distortion": Finding(
        "dB",
        "The signal is distorted, as by an overdriven amplifier: the error is {:.0f} dB below the "
        "signal, and well above the noise",
        "Lower the transmit gain or --peak, or else the receive gain",
    ),
    "dead_antenna": Finding(
        "antenna number",
        "Receive antenna {:.0f} (counted from 0) hears no signal",
        "Check its cable and connector, and that its samples start with the others'",
    ),
    "dead_transmit_antenna": Finding(
        "antenna number",
        "Nothing arrives from transmit antenna {:.0f} (counted from 0)",
        "Check its cable, connector and gain",
    ),
    "similar_antennas": Finding(
        "dB",
        "The antennas are too alike to tell apart: the channel's second direction is "
        "{:.0f} dB below its strongest",
        "Space the antennas more widely, or give each a cable of its own",
    ),
    "interference": Finding(
        "dB",
        "Another transmitter is heard, at {:+.0f} dB relative to the signal",
        "Move to a quieter frequency, or add receive antennas",
    ),
    "clicks": Finding(
        "samples",
        "Clicks far above the signal hit {:.0f} samples of a burst",
        "Look for a switching supply, a motor or a loose connector",
    ),
    "delay_spread": Finding(
        "samples",
        "The channel is not flat: its echoes have an RMS delay spread of {:.2g} samples",
        "Lower the sample rate, or use --waveform ofdm with a prefix longer than the echoes",
    ),
    "beyond_prefix": Finding(
        "share of the power",
        "The channel's echoes are too long: {:.1%} of the power arrives outside the cyclic prefix",
        "Use a larger --fft-size or --cyclic-prefix, or lower the sample rate",
    ),
    "doppler": Finding(
        FREQUENCY,
        "The channel moves faster than it can be tracked, with a Doppler spread of about {}",
        "Use a smaller --packet-bytes, or a higher sample rate",
    ),
    "phase_noise": Finding(
        "degrees",
        "The carrier's phase jitters by {:.0f} degrees RMS, faster than it can be tracked",
        "Use a better frequency source, a higher sample rate or a smaller constellation",
    ),
    "gain_step": Finding(
        "dB",
        "The level steps by {:+.1f} dB within a burst",
        "Turn automatic gain control off",
    ),
    "lost_samples": Finding(
        "samples",
        "Samples were lost inside a burst, {:.0f} or more",
        "Lower the sample rate, or record first and decode afterwards",
    ),
    "underrun": Finding(
        "samples",
        "The transmitter fell silent for about {:.0f} samples inside a burst, as in an underrun",
        "Lower the sample rate, or give the transmitting host less to do",
    ),
    "codebook": Finding(
        "active sets",
        "The transmitter's codebook is not the {:.0f} active sets that this receiver has",
        "Give both ends the same --codebook",
    ),
}


def describe(name: str, figure: float, sample_rate: float | None = None) -> str:
    """Two sentences: the fault `name` with its `figure`, and the cure.

    A frequency is given in hertz if `sample_rate` is known, and otherwise as a share of it.
    """
    if name not in FINDINGS:
        raise ValueError(f"name must be one of {', '.join(FINDINGS)}, not {name!r}")
    unit, cause, cure = FINDINGS[name]
    shown: float | str = figure
    if unit == FREQUENCY:
        shown = (
            f"{figure * sample_rate:,.0f} Hz"
            if sample_rate
            else f"{100 * figure:.3g} % of the sample rate"
        )
    return f"{cause.format(shown)}. {cure}."
