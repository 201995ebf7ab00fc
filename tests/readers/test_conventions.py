"""Which axis is which, in files as Sionna, MATLAB's toolboxes and Wi-Fi cards leave them."""

import h5py
import numpy as np
import pytest
from gnuradio.rcsm.channel.readers.load import load_channels, load_wideband
from scipy.io import savemat
from support.channel_files import advised_axes, gaussian, said_by, save

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SIONNA = gaussian(3, 1, 4, 1, 2, 14, 32)
TAU = np.sort(np.random.default_rng(0).random((3, 1, 1, 14))) * 1e-6
H = gaussian(50, 4, 2)


def saved(folder, **variables):
    np.savez(folder / "h.npz", **variables)
    return folder / "h.npz"


def offered(path, right, load=load_channels, **options):
    """Whether the file is refused, with axes that give `right`."""
    found, said = said_by(load, path, **options)
    readings = (said_by(load, path, axes=axes, **options)[0] for axes in advised_axes(said))
    return found is None and any(np.array_equal(getattr(h, "gains", h), right) for h in readings)


@pytest.mark.parametrize("paths", [14, 9])
def test_a_response_is_not_read_by_the_delays_that_it_was_made_of(tmp_path, paths):
    tau, right = TAU[..., :paths], SIONNA[:, 0, :, 0].transpose(0, 3, 4, 1, 2).reshape(-1, 32, 4, 2)
    flat = right.reshape(-1, 4, 2)
    assert np.array_equal(load_channels(saved(tmp_path, h_freq=SIONNA, tau=tau)), flat)
    assert offered(saved(tmp_path, h=SIONNA, tau=tau), flat)
    path = saved(tmp_path, h_time=SIONNA, tau=tau)
    assert np.array_equal(load_wideband(path, tap_rate=1e7).gains, right)
    with pytest.raises(ValueError, match="how far apart its taps"):
        load_wideband(path)


def test_sionnas_gains_are_still_read_by_their_delays(tmp_path):
    assert load_wideband(saved(tmp_path, a=SIONNA, tau=TAU)).gains.shape == (96, 14, 4, 2)
    nine = saved(tmp_path, h=SIONNA[..., :9, :], tau=TAU[..., :9])
    assert load_wideband(nine).gains.shape == (96, 9, 4, 2)


def test_delays_that_fit_an_axis_of_antennas_by_chance(tmp_path):
    assert offered(saved(tmp_path, h=H, tau=[0, 1e-7]), H)


@pytest.mark.parametrize("form", ["v7", "v7.3"])
@pytest.mark.parametrize("num_tx", [2, 4])
def test_matlabs_toolboxes_put_the_transmit_axis_first(tmp_path, form, num_tx):
    gains, tones = gaussian(20, 9, 4, num_tx), gaussian(56, 4, num_tx)
    path = save(tmp_path, form, gains.swapaxes(2, 3), pathDelays=np.arange(9) * 5e-8)
    assert offered(path, gains, load_wideband)
    assert offered(save(tmp_path, form, gains.swapaxes(2, 3)), gains, load_wideband, tap_rate=2e7)
    assert offered(save(tmp_path, form, tones.swapaxes(1, 2), freq=np.arange(56.0)), tones)


@pytest.mark.parametrize("num_tx", [2, 3])
def test_so_does_the_intel_5300(tmp_path, num_tx):
    right, path = gaussian(5, 30, 3, num_tx), tmp_path / "trace.mat"
    packets = right.transpose(0, 3, 2, 1)
    savemat(path, {"csi": packets[0]})
    assert offered(path, right[0])
    fields = [("csi", object), ("Nrx", object), ("Ntx", object)]
    savemat(path, {"trace": np.array([(csi, 3, num_tx) for csi in packets], fields)})
    if num_tx == 3:
        assert offered(path, right.reshape(-1, 3, 3))
    else:
        assert np.array_equal(load_channels(path), right.reshape(-1, 3, 2))


@pytest.mark.parametrize("form", ["npz", "v7", "hdf5"])
@pytest.mark.parametrize("order", [(0, 1, 2), (0, 2, 1), (1, 2, 0), (2, 1, 0), (1, 0, 2)], ids=str)
@pytest.mark.parametrize(
    "names", [("Nr", "Nt"), ("num_rx_ant", "num_tx_ant"), ("NumReceiveAntennas", "nTx")], ids=str
)
def test_numbers_of_antennas_settle_the_axes(tmp_path, form, order, names):
    path = save(tmp_path, form, H.transpose(order), **dict(zip(names, (4, 2), strict=True)))
    assert np.array_equal(load_channels(path), H)


def test_numbers_of_antennas_in_attributes(tmp_path):
    with h5py.File(tmp_path / "h.h5", "w") as file:
        file["h"] = H.swapaxes(1, 2)
        file.attrs["n_rx"], file["h"].attrs["n_tx"] = 4, 2
    assert np.array_equal(load_channels(tmp_path / "h.h5"), H)


def test_path_gains_are_known_by_their_name_in_any_format_and_size(tmp_path):
    gains = gaussian(1, 3, 5, 4)
    savemat(tmp_path / "h.mat", {"pathGains": gains.swapaxes(2, 3)})
    for path in tmp_path / "h.mat", saved(tmp_path, pathGains=gains.swapaxes(2, 3)):
        assert offered(path, gains, load_wideband, tap_rate=2e7)


def test_what_numbers_of_antennas_settle_and_what_not(tmp_path):
    square, gains = gaussian(50, 4, 4), gaussian(20, 9, 4, 2)
    assert np.array_equal(load_channels(saved(tmp_path, h=H[0].T, Nrx=4)), H[:1])
    assert np.array_equal(load_channels(saved(tmp_path, h=H, Nt=50)), H)
    assert offered(saved(tmp_path, h=H, num_rx=50), H)
    last = saved(tmp_path, h=square.transpose(1, 2, 0), Nrx=4, Ntx=4)
    assert np.array_equal(load_channels(last), square)
    path = save(tmp_path, "v7", gains.swapaxes(2, 3), delays=np.arange(9) * 5e-8, Nr=4, Nt=2)
    assert np.array_equal(load_wideband(path).gains, gains)
    assert offered(save(tmp_path, "v7", H[:4], Nrx=4, Ntx=2), H[:4])
    with pytest.warns(UserWarning, match="states 4 rx and 2 tx antennas, which no axes of"):
        load_channels(saved(tmp_path, h=H.reshape(50, 8), Nrx=4, Ntx=2))
