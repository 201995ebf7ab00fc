"""Channel matrices in NumPy, MATLAB and HDF5 files."""

import argparse
import io
import pickle
import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio.rcsm.channel.readers.load import load_channels
from gnuradio.rcsm.cli._file_options import add_file_flags, given_file_options
from support.channel_files import CONTAINERS, save, save_v73
from support.memory import within_memory
from support.reference import measured_channel

FORMS = ["npy", *CONTAINERS]
MATLAB = ["v6", "v7", "v7.3"]
STACK = (np.arange(1, 109) + 1j * np.arange(108) ** 2).reshape(12, 3, 3)


@pytest.mark.parametrize("form", FORMS)
def test_a_square_asymmetric_matrix_loads_the_same_from_every_form(tmp_path, form):
    assert np.array_equal(load_channels(save(tmp_path, form, STACK[0])), STACK[:1])


@pytest.mark.parametrize("form", FORMS)
def test_a_stack_in_its_formats_usual_order_needs_no_option(tmp_path, form):
    stored = np.moveaxis(STACK, 0, -1) if form in MATLAB else STACK
    assert np.array_equal(load_channels(save(tmp_path, form, stored)), STACK)


@pytest.mark.parametrize("form", FORMS)
def test_the_other_order_is_not_guessed(tmp_path, form):
    axes, stored = "snapshot,rx,tx", STACK
    if form not in MATLAB:
        axes, stored = "rx,tx,snapshot", np.moveaxis(STACK, 0, -1)
    path = save(tmp_path, form, stored)
    with pytest.raises(ValueError, match=f"--channel-axes.*'{axes}' for 12 matrices of 3x3"):
        load_channels(path)
    assert np.array_equal(load_channels(path, axes=axes), STACK)


@pytest.mark.parametrize(
    ("stored", "axes", "expected"),
    [
        (STACK.reshape(3, 4, 3, 3), "...,rx,tx", STACK),
        (STACK.reshape(3, 4, 3, 3).transpose(0, 3, 2, 1), "Packet, TX, RX, tone", STACK),
        (STACK.ravel(), "snapshot*rx=3*tx=3", STACK),
        (np.stack([STACK.real, STACK.imag], -1).astype("i2"), "snapshot,rx,tx,part", STACK),
        (STACK, "snapshot[0:2+5+-2:],rx[::2],tx[1]", STACK[[0, 1, 5, 10, 11], ::2, 1:2]),
        (np.asfortranarray(STACK.astype(">c8")), "", STACK),
    ],
)
def test_axes_describe_any_layout(tmp_path, stored, axes, expected):
    assert np.array_equal(load_channels(save(tmp_path, "npy", stored), axes=axes), expected)


@pytest.mark.parametrize(
    ("axes", "message"),
    [
        ("rx,tx", r"names 2 axes, but the array has the shape \(12, 3, 3\)"),
        ("snapshot,rx,rx", "rx once and tx once"),
        ("snapshot,rx,antenna", "cannot read 'antenna'"),
        ("snapshot[5:13],rx,tx", r"\[5:13\] is no position or range within an axis of 12"),
        ("snapshot[12],rx,tx", "no position"),
        ("snapshot*rx=5,snapshot,tx", "does not fit an axis of length 12"),
        ("snapshot*rx,snapshot,tx", "all sizes but one"),
        ("snapshot*part,rx,tx", "complex already"),
    ],
)
def test_wrong_axes_are_explained(tmp_path, axes, message):
    with pytest.raises(ValueError, match=message):
        load_channels(save(tmp_path, "npy", STACK), axes=axes)


def test_a_real_array_that_may_hold_parts_is_not_guessed(tmp_path):
    with pytest.raises(ValueError, match="rx,tx,part"):
        load_channels(save(tmp_path, "npy", np.ones((4, 4, 2))))


@pytest.mark.parametrize("form", CONTAINERS)
def test_variables(tmp_path, form):
    path = save(tmp_path, form, STACK[0], carrier=2.4e9, times=np.arange(5.0))
    assert np.array_equal(load_channels(path), STACK[:1])
    path = save(tmp_path, form, STACK[0], G=STACK[1, :2])
    with pytest.raises(ValueError, match=r"G \(2, 3\).*--channel-variable"):
        load_channels(path)
    with pytest.raises(ValueError, match=r"is 'h', but the file holds .*H \(3, 3\)"):
        load_channels(path, variable="h")
    assert np.array_equal(load_channels(path, variable="G"), STACK[1:2, :2])


@pytest.mark.parametrize("form", MATLAB)
def test_fields_of_matlab_structures(tmp_path, form):
    path = save(tmp_path, form, {"gain": 2.0, "run": {"a": STACK[0], "b": STACK[1]}})
    assert np.array_equal(load_channels(path, variable="H.run.b", axes="rx,tx,time"), STACK[1:2])


@pytest.mark.filterwarnings("ignore::UserWarning")  # they hold no channels
def test_files_that_matlab_itself_wrote_load_as_in_scipy():
    folder = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
    names = ("testcomplex", "testmatrix", "testdouble", "test3dmatrix")
    paths = [path for name in names for path in folder.glob(f"{name}_[5-7]*.mat")]
    if not paths:
        pytest.skip("this SciPy ships no sample files")
    for path in paths:
        name = path.name.partition("_")[0]
        expected = np.moveaxis(np.atleast_3d(scipy.io.loadmat(path)[name]), 2, 0)
        assert np.array_equal(load_channels(path, axes="rx,tx,snapshot"), expected)
    v73 = load_channels(folder / "testhdf5_7.4_GLNX86.mat")
    np.testing.assert_allclose(v73, [[np.linspace(0, 2 * np.pi, 9)]])


def test_the_original_ubilocate_file():
    path = measured_channel("ubilocate_4x4_original.mat")
    with pytest.raises(ValueError, match=r"csi_data .*snapshot,tone,rx,tx' for 23,808"):
        load_channels(path)
    with pytest.warns(UserWarning, match=r"guard tones.*packet,tone\[6:251\]"):
        everything = load_channels(path, axes="packet,tone,rx,tx")
    assert np.array_equal(everything, scipy.io.loadmat(path)["csi_data"].reshape(-1, 4, 4))
    assert load_channels(path, axes="packet,tone[6:251],rx,tx").shape == (93 * 245, 4, 4)


@pytest.mark.parametrize("form", FORMS)
def test_nan_and_zero_snapshots_are_placed(tmp_path, form):
    stack, axes = STACK.reshape(3, 4, 3, 3).copy(), "snapshot,snapshot,rx,tx"
    stack[:, 2] = 0
    with pytest.warns(UserWarning, match="3 of the 12 .* all zero.* snapshot 0, snapshot 2"):
        rest = load_channels(save(tmp_path, form, stack), axes=axes)
    assert np.array_equal(rest, np.delete(stack, 2, axis=1).reshape(-1, 3, 3))
    stack[1, 3, 2, 0] = np.nan
    with pytest.raises(ValueError, match=r"snapshot 1, snapshot 3, rx 2, tx 0 .* NaN"):
        load_channels(save(tmp_path, form, stack), axes="snapshot,snapshot[0:2+3:4],rx,tx")


@pytest.mark.parametrize("form", FORMS)
def test_a_file_cut_off_anywhere_says_so(tmp_path, form):
    path = save(tmp_path, form, STACK)
    whole = path.read_bytes()
    for length in range(20, len(whole), len(whole) // 40):
        path.write_bytes(whole[:length])
        with pytest.raises(ValueError, match=f"cut off.* byte {length:,}"):
            load_channels(path, axes="snapshot,rx,tx")


@pytest.mark.parametrize("form", ["npy", "npz", "packed npz", "v6", "v7"])
def test_a_damaged_byte_gives_a_value_error_or_changes_little(tmp_path, form):
    path = save(tmp_path, form, STACK[:2])
    whole, refused = path.read_bytes(), 0
    for position in range(len(whole)):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 0x9D]) + whole[position + 1 :])
        try:
            loaded = load_channels(path, axes="snapshot,rx,tx")
        except ValueError:
            refused += 1
        else:
            unchecked = form in ("npy", "v6")  # these have no checksum
            assert np.sum(loaded != STACK[:2]) <= unchecked
    assert refused > 20


def huge_npy():
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<c16", "fortran_order": False, "shape": (2**22, 4, 4)}
    )
    return header.getvalue()


def write_huge_npz(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("H.npy", huge_npy())
        archive.getinfo("H.npy").file_size = 2**31 - 1


def write_huge_v5(path):
    scipy.io.savemat(path, {"H": np.ones((4, 4, 9))}, appendmat=False)
    shapes = struct.pack("3i", 4, 4, 9), struct.pack("3i", 4, 4, 2**22)
    path.write_bytes(path.read_bytes().replace(*shapes))


def write_huge_v73(path):
    save_v73(path, {})
    with h5py.File(path, "r+") as file:
        file.create_dataset("H", (2**22, 4, 4), "f8", chunks=(64, 4, 4))[0] = 1


@pytest.mark.parametrize(
    "write",
    [lambda path: path.write_bytes(huge_npy()), write_huge_npz, write_huge_v5, write_huge_v73],
)
def test_a_small_file_that_claims_a_huge_array_is_refused_before_allocation(tmp_path, write):
    write(tmp_path / "huge")
    with within_memory(2**23), pytest.raises(ValueError, match="claims"):
        load_channels(tmp_path / "huge")


def test_the_most_antennas_load_and_one_more_is_refused(tmp_path):
    assert load_channels(save(tmp_path, "npy", np.full((256, 256), 1j))).shape == (1, 256, 256)
    with pytest.raises(ValueError, match="257 tx antennas; the limit is 256"):
        load_channels(save(tmp_path, "npy", np.ones((4, 257))))


class LeavesATrace:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("form", ["npy", "npz", "pickle"])
def test_nothing_is_unpickled(tmp_path, form):
    objects = np.array([[LeavesATrace(tmp_path / "trace")]])
    path = save(tmp_path, form.replace("pickle", "npy"), objects)
    if form == "pickle":
        path.write_bytes(pickle.dumps(objects))
    with pytest.raises(ValueError, match="never loaded"):
        load_channels(path)
    assert not (tmp_path / "trace").exists()


def test_what_is_no_channel_file_is_named(tmp_path):
    with pytest.raises(ValueError, match="folder"):
        load_channels(tmp_path)
    with pytest.raises(FileNotFoundError):
        load_channels(tmp_path / "missing.npy")
    with pytest.raises(ValueError, match="is empty"):
        load_channels(save(tmp_path, "npy", np.ones((0, 2, 2))))


def test_the_flags_reach_the_loader(tmp_path):
    parser = argparse.ArgumentParser()
    add_file_flags(parser)
    path = save(tmp_path, "npz", STACK, G=STACK[0])
    flags = ["--channel-variable", "G", "--channel-axes", "tx,rx"]
    loaded = load_channels(path, **given_file_options(parser.parse_args(flags)))
    assert np.array_equal(loaded[0], STACK[0].T)
    assert given_file_options(parser.parse_args(["--channel-tap-rate", "8e7"])) == {"tap_rate": 8e7}
