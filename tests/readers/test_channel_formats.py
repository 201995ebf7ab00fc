"""Cells, pairs of variables, named dimensions, and the formats that libraries read for us."""

import sys

import h5py
import numpy as np
import pytest
import scipy.io
from gnuradio.rcsm.channel.readers.load import load_channels, load_wideband
from support.channel_files import CONTAINERS, advised_axes, gaussian, said_by, save
from support.memory import within_memory

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

STACK = gaussian(12, 2, 3)
MATLAB = ["v6", "v7", "v7.3"]


def cells(items, shape=(-1, 1)):
    array = np.empty(len(items), object)
    array[:] = list(items)
    return array.reshape(shape)


def advice_reaches(path, right, **options):
    loaded = [
        said_by(load_channels, path, axes=axes, **options)[0]
        for axes in advised_axes(said_by(load_channels, path, **options)[1])
    ]
    return any(each.shape == right.shape and np.allclose(each, right) for each in loaded)


@pytest.mark.parametrize("form", MATLAB)
def test_cells_and_arrays_of_structures(tmp_path, form):
    structures = np.array([(h, 40.0) for h in STACK], [("csi", object), ("level", object)])
    users = cells([{"user": cells([{"channel": h} for h in STACK])}])
    for stored in (
        cells(STACK),
        cells([{"csi": h, "level": 40} for h in STACK]),
        structures,
        users,
    ):
        assert np.array_equal(load_channels(save(tmp_path, form, stored)), STACK)
    assert np.array_equal(load_channels(save(tmp_path, form, structures), variable="H.csi"), STACK)


@pytest.mark.parametrize("form", MATLAB)
def test_a_cell_for_each_pair_of_antennas(tmp_path, form):
    assert advice_reaches(save(tmp_path, form, cells(STACK.reshape(12, 6).T, (2, 3))), STACK)


@pytest.mark.parametrize("form", MATLAB)
def test_cells_of_another_size_are_left_out_only_by_choice(tmp_path, form):
    path = save(tmp_path, form, cells([*STACK, STACK[0, :, :2]]))
    with pytest.raises(ValueError, match=r"H:2x3 \(12, 2, 3\), H:2x2"):
        load_channels(path)
    with pytest.warns(UserWarning, match="1 of the 13 cells"):
        assert np.array_equal(load_channels(path, variable="H:2x3"), STACK)


@pytest.mark.parametrize("form", CONTAINERS)
@pytest.mark.parametrize(
    "names", [("h_real", "h_imag"), ("Hre", "Him"), ("Hr", "Hi"), ("I", "Q"), ("realH", "imagH")]
)
def test_two_variables_that_are_parts(tmp_path, form, names):
    path = tmp_path / f"h{CONTAINERS[form][0]}"
    CONTAINERS[form][1](path, {names[0]: STACK[0].real, names[1]: STACK[0].imag, "fc": 2.4e9})
    assert np.array_equal(load_channels(path), STACK[:1])
    with pytest.warns(UserWarning, match=names[0]):
        assert np.array_equal(load_channels(path, variable=names[1]), STACK[:1])


def test_magnitude_and_phase_as_variables(tmp_path):
    np.savez(tmp_path / "h", h_abs=abs(STACK), h_phase_deg=np.angle(STACK, True), G=STACK[0])
    assert np.allclose(load_channels(tmp_path / "h.npz", variable="h"), STACK)


def test_vectors_that_are_the_columns_of_a_table(tmp_path):
    time, tx, rx = np.indices((12, 3, 2)).reshape(3, -1)
    h = STACK[time, rx, tx]
    columns = {"time": time, "tx": tx, "rx": rx, "re": h.real, "im": h.imag}
    records = np.rec.fromarrays(columns.values(), names=list(columns))
    pairs = {f"h{n + 1}{m + 1}": STACK[:, n, m] for n, m in np.ndindex(2, 3)}
    for form, stored in (("v7", columns), ("npy", records), ("v7.3", pairs)):
        assert np.array_equal(load_channels(save(tmp_path, form, stored)), STACK)


def test_numbered_variables_are_stacked_when_asked(tmp_path):
    np.savez(tmp_path / "h.npz", *STACK)
    with pytest.raises(ValueError, match=r"or to 'arr_\*'"):
        load_channels(tmp_path / "h.npz")
    assert np.array_equal(load_channels(tmp_path / "h.npz", variable="arr_*"), STACK)


def test_matlab_v4(tmp_path):
    scipy.io.savemat(tmp_path / "h.mat", {"H": STACK[0], "fc": 2.4e9, "site": "lab"}, format="4")
    assert np.array_equal(load_channels(tmp_path / "h.mat"), STACK[:1])
    (tmp_path / "h.mat").write_bytes((tmp_path / "h.mat").read_bytes()[:70])
    with pytest.raises(ValueError, match="cut off at byte 70"):
        load_channels(tmp_path / "h.mat")


def test_classic_netcdf_with_named_dimensions_and_packed_values(tmp_path):
    packed = (np.stack([STACK.real, STACK.imag], 1) * 1000).round().transpose(3, 1, 0, 2)
    with scipy.io.netcdf_file(tmp_path / "h.nc", "w") as file:
        for name, length in zip(("n_tx", "complex", "time", "n_rx"), packed.shape, strict=True):
            file.createDimension(name, length)
        variable = file.createVariable("H", "h", tuple(file.dimensions))
        variable[:], variable.scale_factor = packed, 1e-3
    assert np.allclose(load_channels(tmp_path / "h.nc"), STACK, atol=1e-3)


@pytest.mark.parametrize("way", ["scales", "labels", "attribute"])
def test_named_dimensions_in_hdf5_and_netcdf_4(tmp_path, way):
    with h5py.File(tmp_path / "h.nc", "w") as file:
        dataset = file.create_dataset("run/H", data=STACK.transpose(2, 0, 1))
        if way == "attribute":
            dataset.attrs["axes"] = "tx,time,rx"
        for at, name in enumerate(("TxAntenna", "time", "RxAntenna")):
            if way == "labels":
                dataset.dims[at].label = name
            elif way == "scales":
                file.create_dataset(name, data=np.arange(dataset.shape[at])).make_scale(name)
                dataset.dims[at].attach_scale(file[name])
    assert np.array_equal(load_channels(tmp_path / "h.nc"), STACK)


def touchstone(s, form="RI"):
    s = s.transpose(0, 2, 1).reshape(-1, 1, 4) if s.shape[1] == 2 else s  # S11 S21 S12 S22
    pair = {
        "RI": lambda z: (z.real, z.imag),
        "DB": lambda z: (20 * np.log10(abs(z)), np.angle(z, True)),
    }
    lines = [
        f"{2400 + n} "
        + "\n".join(" ".join("{} {}".format(*pair[form](z)) for z in row) for row in matrix)
        for n, matrix in enumerate(s)
    ]
    return "\n".join(["! analyser", f"# MHz S {form} R 50", *lines, ""])


@pytest.mark.parametrize("name", ["h.s2p", "renamed.txt"])
def test_touchstone_with_two_ports(tmp_path, name):
    pytest.importorskip("skrf")
    s = gaussian(11, 2, 2)
    (tmp_path / name).write_text(touchstone(s, "DB"))
    with pytest.warns(UserWarning, match="S21"):
        assert np.allclose(load_channels(tmp_path / name), s[:, 1:, :1])
    assert advice_reaches(tmp_path / name, s[:, :1, 1:])


@pytest.mark.parametrize("name", ["h.s4p", "renamed.txt"])
def test_touchstone_with_four_ports_asks_which_transmit(tmp_path, name):
    pytest.importorskip("skrf")
    s = gaussian(11, 4, 4)
    (tmp_path / name).write_text(touchstone(s))
    assert said_by(load_channels, tmp_path / name)[0] is None
    assert advice_reaches(tmp_path / name, s[:, 2:, :2])
    paths = load_wideband(tmp_path / name, axes="tone,rx[2:4],tx[0:2]")
    assert paths.bandwidth == pytest.approx(11e6)
    (tmp_path / name).write_text(touchstone(s)[:-60])
    with pytest.raises(ValueError, match="cut off"):
        load_channels(tmp_path / name)


def save_sheets(path, **sheets):
    book = pytest.importorskip("openpyxl").Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None, *row])
    book.save(path)
    return path


def test_spreadsheets(tmp_path):
    path, h = tmp_path / "h.xlsx", STACK[0]
    written = [["Room 4"], [], *([f"{z.real}{z.imag:+}i" for z in row] for row in h)]
    assert np.allclose(load_channels(save_sheets(path, H=written, Notes=[["by day"]])), h)
    assert np.allclose(load_channels(save_sheets(path, Real=h.real, Imag=h.imag)), h)
    save_sheets(path, A=written, B=[["1+2i", "#VALUE!"], ["1+2i", "3+4i"]])
    with pytest.raises(ValueError, match=r"line 1, column 3: '#VALUE!'.*--channel-variable"):
        load_channels(path)
    assert np.allclose(load_channels(path, variable="A"), h)


@pytest.mark.parametrize("module", ["skrf.io.touchstone", "openpyxl"])
def test_a_missing_extra_is_named_with_its_command(tmp_path, monkeypatch, module):
    path = save_sheets(tmp_path / "h.s2p", H=[[1]])
    if module != "openpyxl":
        path.write_text(touchstone(gaussian(3, 2, 2)))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"install .*(scikit-rf|openpyxl)"):
        load_channels(path)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_raw_complex_values(tmp_path, dtype):
    stack, name = gaussian(12, 4, 4).astype(dtype), f"cf{4 * np.dtype(dtype).itemsize}"
    stack.tofile(tmp_path / f"h.{name}")
    assert advice_reaches(tmp_path / f"h.{name}", stack)
    stack.tofile(tmp_path / "h.bin")
    with pytest.warns(UserWarning, match=f"look like {name}"):
        assert np.array_equal(load_channels(tmp_path / "h.bin", axes="time*rx=4*tx=4"), stack)


WIDE = gaussian(3, 5, 8, 4)
FLAT = WIDE.reshape(15, 8, 4)


@pytest.mark.parametrize(
    ("form", "stored", "right"),
    [
        ("npy", WIDE.transpose(2, 3, 0, 1)[None, None, :, None], FLAT),  # Sionna
        ("npy", WIDE.transpose(0, 2, 3, 1)[:, None, :, None, :, :, None], WIDE.sum(axis=1)),
        ("npy", WIDE.transpose(0, 2, 3, 1), FLAT),  # DeepMIMO
        ("npy", FLAT[..., None], FLAT),
        ("v7", WIDE.transpose(2, 3, 0, 1), FLAT),  # QuaDRiGa
        ("npy", np.stack([FLAT.real, FLAT.imag], -1), FLAT),
        ("npy", np.stack([FLAT.real, FLAT.imag], 1), FLAT),
        ("npy", np.stack([FLAT[0].real, FLAT[0].imag]), FLAT[:1]),
        ("npy", np.insert(FLAT, 2, 0, axis=1), FLAT),  # an antenna with no signal
    ],
)
def test_no_layout_passes_in_silence_and_the_advice_leads_to_it(tmp_path, form, stored, right):
    assert advice_reaches(save(tmp_path, form, stored), right)


@pytest.mark.parametrize(
    ("values", "notice"),
    [
        (20 * np.log10(abs(FLAT)) - 50, "decibels"),
        (20 * np.log10(abs(FLAT)), "decibels"),
        (abs(FLAT), "phases are missing"),
    ],
)
def test_levels_without_phases(tmp_path, values, notice):
    with pytest.warns(UserWarning, match=notice):
        load_channels(save(tmp_path, "npy", values))


@pytest.mark.parametrize("form", ["npy", *CONTAINERS])
def test_a_large_channel_is_not_held_twice(tmp_path, form):
    stack = np.resize(STACK, (2**17, 2, 3))
    path = save(tmp_path, form, np.moveaxis(stack, 0, -1))
    with within_memory(1.5 * stack.nbytes):
        loaded = load_channels(path, axes="rx,tx,snapshot")
    assert np.array_equal(loaded, stack)
