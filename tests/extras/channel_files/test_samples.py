"""Files from Octave, R and mat-io. The expected values are those that the programs were given."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

import owc_core as owc
from tests.extras.channel_files.advice import advice

SAMPLES = Path(__file__).parent / "samples"
H = np.array([[5, 3, 2, 1], [1, 2, 4, 6]]) * 1e-6
J = [[5, 2, 0], [3, 7, 1], [0, 4, 9]]
MAT = ["octave_workspace_v6.mat", "octave_workspace_v7.mat"]
WITH_CELLS = [*MAT, "octave_workspace.txt"]
WITH_STRUCTS = [*WITH_CELLS, "octave_workspace.h5"]


@pytest.mark.parametrize(
    ("name", "variable", "gains"),
    [
        ("octave_hdf5.h5", None, H),
        ("octave_hdf5.h5", "H.value", H),
        ("octave_workspace.h5", "room.value.inner.value.G.value", 2 * H),
        ("pandas_frame.h5", None, H),
        ("pandas_frame.h5", "gains.block0_values", H),
        ("pandas_mixed.h5", "mixed.block0_values", H),
        ("octave_struct.txt", None, H),
        ("octave_struct.txt", "room.H", H),
        ("octave_struct.txt", "H", H),
        ("octave_diary_disp.txt", None, [[1, 2, 3], [2, 7, 1], [3, 4, 8]]),
        ("octave_wrapped.txt", None, np.array([range(1, 13), range(3, 15)]) * 1.001e-6),
        ("matrix_and_string_v7.mat", None, H),
        ("matrix_and_string_v7.mat", "H", H),
        ("cell_2x2.mat", "C(2)", 3 * H),
        ("r_print_2x7.txt", None, np.array([range(1, 8), range(3, 10)]) * 1.001e-6),
        ("r_print_frame.txt", None, H),
        ("r_write.csv", None, H),
        ("r_write_csv2.csv", None, H),
        ("r_write_table.txt", None, H),
        *((name, "H", H) for name in [*WITH_STRUCTS, "octave_workspace_v4.mat"]),
        *((name, "room.inner.G", 2 * H) for name in WITH_STRUCTS),
        *((name, "C(2)", 3 * H) for name in WITH_CELLS),
        *((name, "runs(3).H", 2 * H) for name in WITH_CELLS),
        *((name, "J", J) for name in [*MAT, "octave_workspace.h5"]),
        *((name, "mask", [[1, 0], [0, 2]]) for name in [*MAT, "octave_workspace_v4.mat"]),
    ],
)
def test_a_sample_is_read(name, variable, gains):
    assert_allclose(owc.read_channel(SAMPLES / name, variable=variable), gains, rtol=1e-14)


@pytest.mark.parametrize(
    ("name", "variable", "message"),
    [
        ("table_v7.mat", None, r"'table'.*table2array\(T\)"),
        ("table_v73.mat", None, r"'table'.*table2array\(T\)"),
        ("cell_v73.mat", "C(1)", "'cell'"),
        ("matrix_and_sparse_v73.mat", None, "several matrices.*'H', 'mask'"),
        ("matrix_and_sparse_v73.mat", "mask", r"sparse; save full\(mask\)"),
        ("octave_binary_integers.bin", None, "Octave's binary format.*save -v7"),
        ("octave_zip.gz", None, "gzip"),
        ("octave_struct.txt", "room", "variable='room.H'"),
        ("octave_workspace.txt", "J", "int32 matrix"),
        ("octave_workspace.txt", "square", "function handle"),
        ("octave_workspace.txt", "mask", r"full\(mask\)"),
        ("octave_workspace.h5", "C(2)", "'cell'"),
        ("octave_workspace.h5", "steps", "range"),
        *((name, "note", "is text") for name in WITH_STRUCTS),
        *((name, "nothing", "is empty") for name in WITH_STRUCTS),
        *((name, "field", "is complex") for name in WITH_CELLS),
        *((name, "cube", r"\(2, 2, 2\)") for name in WITH_CELLS),
        ("pandas_mixed.h5", "mixed", "pandas table.*to_csv"),
        ("r_dput.txt", None, "dput.*write.csv"),
        ("r_dput_frame.txt", None, "dput"),
        ("r_dump.txt", None, "R code"),
        ("r_matrix.rds", None, r"\.rds"),
        ("r_workspace.RData", None, r"\.RData"),
        ("r_print_wrapped.txt", None, "R's print-out, wrapped"),
        ("r_print_vector.txt", None, "R's print-out of a vector"),
    ],
)
def test_a_sample_is_refused_by_name(name, variable, message):
    with pytest.raises(ValueError, match=message):
        owc.read_channel(SAMPLES / name, variable=variable)


@pytest.mark.parametrize(
    ("name", "keyword", "gains"),
    [
        ("trailing_xy.csv", {"skip_columns": ["x", "y"]}, H[:, :3]),
        ("r_positions.csv", {"skip_columns": ["x", "y"]}, H),
        ("settings_above.txt", {"header_rows": 5}, H),
        ("matrix_and_sparse_v73.mat", {"variable": "H"}, H),
    ],
)
def test_the_advice_for_a_sample_gives_its_matrix(name, keyword, gains):
    assert advice(SAMPLES / name)[0] == keyword
    assert_allclose(owc.read_channel(SAMPLES / name, **keyword), gains, rtol=1e-14)


def test_a_cut_octave_file_is_refused(tmp_path):
    lines = (SAMPLES / "octave_struct.txt").read_text().splitlines()
    (tmp_path / "cut.txt").write_text("\n".join(lines[:11]))
    with pytest.raises(ValueError, match=r"shape \(2, 4\) but 4 numbers"):
        owc.read_channel(tmp_path / "cut.txt")


def test_octave_s_raw_dataset_is_not_turned_twice():
    path = SAMPLES / "octave_hdf5.h5"
    assert_allclose(owc.read_channel(path, variable="H.value", transpose=True), H)


def test_a_position_in_a_pandas_block_is_asked_about():
    path, block = SAMPLES / "pandas_mixed.h5", "placed.block0_values"
    assert advice(path, variable=block)[0] == {"skip_columns": ["x"]}
    assert_allclose(owc.read_channel(path, variable=block, skip_columns=["x"]), H)


def test_text_and_dates_beside_a_pandas_block_are_passed_over(tmp_path):
    """The blocks are added as pandas adds them. Its own file with text has a megabyte."""
    path = shutil.copy(SAMPLES / "pandas_frame.h5", tmp_path)
    with h5py.File(path, "a") as file:
        file["gains"].create_dataset("block1_values", (1,), h5py.vlen_dtype("u1"))
        file["gains/block2_values"] = [[1_704_067_200], [1_704_153_600]]
        file["gains/block2_values"].attrs["value_type"] = np.bytes_("datetime64[s]")
    assert_allclose(owc.read_channel(path), H)
