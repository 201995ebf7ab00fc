"""Users with no path, tones that were not measured, guard tones, and delays before time 0."""

import warnings

import numpy as np
import pytest
from gnuradio import rcsm
from gnuradio.rcsm.channel.readers.load import load_channels, load_wideband
from gnuradio.rcsm.channel.readers.wideband import Paths
from support.channel_files import advised_axes, gaussian, said_by, save
from support.radio_commands import run_rcsm

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

AXES, SPACING = "packet,tone,rx,tx", 312.5e3
TONES = (np.arange(64) - 32) * SPACING
DELAYS = np.array([210e-9, 243e-9, 330e-9, 487e-9])
GAINS = gaussian(12, 4, 2, 3)
H = np.einsum("fp,spnl->sfnl", np.exp(-2j * np.pi * np.outer(TONES, DELAYS)), GAINS)
GUARDS = np.isin(np.arange(64), [0, 1, 2, 3, 32, 61, 62, 63])


def with_guards(values):
    h = H.copy()
    h[:, GUARDS] = values
    return h


def fits(paths, right=H):
    error = paths.response(TONES[4:61]) - right[:, 4:61]
    return np.sum(abs(error) ** 2) < 1e-4 * np.sum(abs(right) ** 2)


@pytest.mark.parametrize(
    "values", [0, np.nan, 30 * gaussian(8, 2, 3), 0.5 * gaussian(8, 2, 3), 1], ids=range(5)
)
def test_tones_that_hold_no_channel_are_left_out(tmp_path, values):
    path = save(tmp_path, "npy", with_guards(values))
    with pytest.warns(UserWarning, match="left out"):
        assert np.array_equal(load_channels(path, axes=AXES), H[:, ~GUARDS].reshape(-1, 2, 3))
    with pytest.warns(UserWarning, match="8 tones .* left out"):
        assert fits(load_wideband(path, axes=AXES, tone_spacing=SPACING))


@pytest.mark.parametrize("snapshots", [1, 12])
def test_loud_tones_that_vary_are_not_fitted_and_are_warned_of(tmp_path, snapshots):
    path = save(tmp_path, "npy", with_guards(30 * gaussian(12, 8, 2, 3))[:snapshots])
    (axes,) = advised_axes(said_by(load_channels, path, axes=AXES)[1])
    assert axes == "packet,tone[4:32+33:61],rx,tx"
    with pytest.warns(UserWarning, match="8 tones stand far above"):
        assert fits(load_wideband(path, axes=AXES, tone_spacing=SPACING), H[:snapshots])


def test_on_guessed_axes_constants_are_only_warned_of(tmp_path):
    found, said = said_by(load_channels, save(tmp_path, "npy", with_guards(5j)))
    assert len(found) == 12 * 64 and "snapshot,tone[4:32+33:61],rx,tx" in said


def test_constants_in_the_middle_show_the_order_of_an_fft(tmp_path):
    path = save(tmp_path, "npy", np.fft.ifftshift(with_guards(30j), axes=1))
    with pytest.raises(ValueError, match="order of an FFT"):
        load_wideband(path, axes=AXES, tone_spacing=SPACING)


def test_a_resonance_a_narrow_signal_a_still_channel_and_fading_lose_no_tone(tmp_path):
    resonant = H / (1 + 1j * (np.arange(64) - 20) / 3)[:, None, None]
    narrow = H * np.where(abs(np.arange(64) - 20) < 8, 10, 1)[:, None, None]
    for h in resonant, narrow, H[[0] * 12], gaussian(1, 4000, 2, 2), np.round(H[[0] * 12] * 2) + 1j:
        assert len(load_channels(save(tmp_path, "npy", h), axes=AXES)) == h[..., 0, 0].size


@pytest.mark.parametrize("nothing", [0, np.nan])
def test_users_with_no_path_are_left_out_with_their_delays(tmp_path, nothing):
    gains, delays = GAINS.copy(), DELAYS * np.arange(1, 13)[:, None]
    gains[::3], delays[::3], heard = nothing, -1, np.arange(12) % 3 > 0
    gains[1, 3], delays[1, 3] = nothing, np.nan
    path = save(tmp_path, "npz", gains, tau=delays)
    with pytest.warns(UserWarning, match="4 of the 12 snapshots"):
        paths = load_wideband(path)
    assert np.array_equal(paths.gains, np.nan_to_num(gains[heard]))
    assert np.array_equal(paths.delays, np.nan_to_num(delays[heard]))
    flat, said = said_by(load_channels, path)
    assert np.array_equal(flat, paths.gains.sum(axis=1)) and "4 of the 12" in said


def test_a_snapshot_that_lacks_tones_is_not_fitted(tmp_path, capsys):
    h = with_guards(np.nan)
    h[2, 10:20], h[5] = np.nan, 0
    path = save(tmp_path, "npy", h)
    paths, said = said_by(load_wideband, path, axes=AXES, tone_spacing=SPACING)
    assert fits(paths, np.delete(H, [2, 5], axis=0)) and "1 snapshots lack tones" in said
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        shown = run_rcsm(capsys, "inspect", path, "--channel-axes", AXES)
    assert f"snapshots     {11 * 56 - 10}\n" in shown.out


def test_a_table_with_nan_for_a_tone(tmp_path):
    rows = ["tone,h11_re,h11_im,h21_re,h21_im", "0,1,2,3,4", "1,NaN,NaN,NaN,NaN", "2,5,6,7,8"]
    (tmp_path / "h.csv").write_text("\n".join(rows))
    with pytest.warns(UserWarning, match="1 of the 3 .* tone 1"):
        assert load_channels(tmp_path / "h.csv").ravel().tolist() == [
            1 + 2j,
            3 + 4j,
            5 + 6j,
            7 + 8j,
        ]
    (tmp_path / "h.csv").write_text("\n".join(rows).replace("2,5,6", "2,NaN,6"))
    with pytest.raises(ValueError, match="line 4, column 2"):
        load_channels(tmp_path / "h.csv")


def test_null_in_json_is_nan_and_stray_text_does_not_hide_a_part(tmp_path):
    path, imag = tmp_path / "h.json", '"h_im": [[[5, 6]], [[null, null]], [[7, 8]]]'
    path.write_text(
        '{"h_re": [[[1, 2]], [[null, null]], [[3, 4]]], "axes": "tone,rx,tx", ' + imag + "}"
    )
    with pytest.warns(UserWarning, match="1 of the 3"):
        assert load_channels(path).ravel().tolist() == [1 + 5j, 2 + 6j, 3 + 7j, 4 + 8j]
    path.write_text('{"h_re": [[[1.5, "n/a"]], [[0, 0]], [[3, 4]]], ' + imag + "}")
    with pytest.raises(ValueError, match=r"h_re \(numbers among text\)"):
        load_channels(path)


def test_delays_before_time_0(tmp_path):
    rounded = load_wideband(save(tmp_path, "npz", GAINS, tau=[-1e-12, *DELAYS[1:]]))
    assert rounded.delays[0].tolist() == [0, *DELAYS[1:]]
    with pytest.warns(UserWarning, match="40 ns before time 0"):
        early = load_wideband(save(tmp_path, "npz", GAINS, tau=DELAYS - 250e-9))
    assert np.allclose(early.delays * 1e9, (DELAYS - DELAYS[0]) * 1e9)
    with pytest.raises(ValueError, match="from -1 to"):
        load_wideband(save(tmp_path, "npz", GAINS, tau=[-1, *DELAYS[1:]]))


def test_measured_paths_have_the_limit_of_all_paths_but_padding_does_not_count():
    taps = gaussian(1, 1025, 1, 1)
    with pytest.raises(ValueError, match="1,025 paths, and the limit is 1,024"):
        rcsm.MultipathChannel.replay(Paths.from_impulse_responses(taps, 1e8), 1e6)
    taps[:, 3:] = 0
    long, short = (
        rcsm.MultipathChannel.replay(Paths.from_impulse_responses(each, 1e7), 1e6, seed=1)
        for each in (taps, taps[:, :3])
    )
    assert np.array_equal(long.apply(gaussian(200, 1)), short.apply(gaussian(200, 1)))
