import json
import pickle
import re
import struct
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from openpyxl import Workbook
from openpyxl.styles import Font
from scipy.io import savemat
from scipy.io.matlab import MatlabObject
from scipy.sparse import csc_array
from scipy.sparse import save_npz as save_sparse

import owc_core as owc
from owc_core.paper import H_A


def save_v73(path, variables):
    """HDF5 behind MATLAB's header, with each matrix transposed."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            text = isinstance(value, str)
            file[name] = np.atleast_2d(list(value.encode()) if text else value).T
            file[name].attrs["MATLAB_class"] = np.bytes_("char" if text else "double")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_npz(path, variables):
    with path.open("wb") as file:
        np.savez(file, **variables)


SAVERS = [savemat, lambda path, v: savemat(path, v, format="4"), save_v73, save_npz]


@pytest.mark.parametrize("save", SAVERS)
def test_a_workspace(tmp_path, save):
    path = tmp_path / "workspace.mat"
    save(path, {"H": H_A, "sigma": 1e-7, "note": "the lab"})
    assert_array_equal(owc.read_channel(path), H_A)
    save(path, {"H": H_A, "G": H_A.T})
    with pytest.raises(ValueError, match=r"several matrices.*variable="):
        owc.read_channel(path)
    with pytest.raises(ValueError, match="no variable 'h'"):
        owc.read_channel(path, variable="h")
    assert_array_equal(owc.read_channel(path, variable="G"), H_A.T)


@pytest.mark.parametrize("save", SAVERS)
def test_a_cut_or_huge_file_is_refused(tmp_path, save):
    path = tmp_path / "workspace.mat"
    save(path, {"H": H_A})
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(ValueError, match=r"Cannot read 'workspace\.mat'"):
        owc.read_channel(path)
    save(path, {"H": np.zeros((400, 400))})
    with pytest.raises(ValueError, match="the limit"):
        owc.read_channel(path)


@pytest.mark.parametrize("value", [{"H": H_A, "height": 0.75}, csc_array(H_A)])
def test_a_struct_or_a_sparse_matrix(tmp_path, value):
    savemat(tmp_path / "a.mat", {"room": value})
    assert_array_equal(owc.read_channel(tmp_path / "a.mat"), H_A)


def test_a_big_endian_v4_file(tmp_path):
    header = struct.pack(">5I", 1000, *H_A.shape, 0, 2) + b"H\0"
    (tmp_path / "a.mat").write_bytes(header + H_A.astype(">f8").tobytes("F"))
    assert_array_equal(owc.read_channel(tmp_path / "a.mat"), H_A)


def test_npy_and_no_pickles(tmp_path):
    path = tmp_path / "a.npy"
    np.save(path, np.asfortranarray(H_A))
    assert_array_equal(owc.read_channel(path), H_A)
    np.save(path, H_A.astype(object))
    with pytest.raises(ValueError, match="never loaded"):
        owc.read_channel(path)
    path.write_bytes(pickle.dumps(H_A))
    with pytest.raises(ValueError, match="not text"):
        owc.read_channel(path)


@pytest.mark.parametrize("options", [{}, {"index": False}, {"startrow": 3, "startcol": 2}])
def test_a_workbook_from_pandas(tmp_path, options):
    pd.DataFrame(H_A).to_excel(tmp_path / "a.xlsx", **options)
    assert_array_equal(owc.read_channel(tmp_path / "a.xlsx"), H_A)


def test_sheets_and_formulas(tmp_path):
    book, path = Workbook(), tmp_path / "a.xlsx"
    book.active.append(["Notes only"])
    for row in ["Lab"], [None, *"abcd"], ["near", *H_A[0]], ["far", *H_A[1]]:
        (book["lab"] if "lab" in book else book.create_sheet("lab")).append(row)
    book.save(path)
    assert_array_equal(owc.read_channel(path), H_A)
    book.create_sheet("hall").append([1, 2])
    book.save(path)
    with pytest.raises(ValueError, match="'lab', 'hall'"):
        owc.read_channel(path)
    book["hall"].append(["=A1", "=B1"])
    book.save(path)
    assert_array_equal(owc.read_channel(path, variable="lab"), H_A)
    with pytest.raises(ValueError, match="line 2 of 'hall' has a formula"):
        owc.read_channel(path, variable="hall")


def rewrite_sheet(path, pattern, replacement):
    """Edit a workbook's XML, for what Excel writes and openpyxl does not."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet], count = re.subn(pattern, replacement, members[sheet])
    assert count
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def test_a_formula_that_gives_nothing_is_an_empty_cell(tmp_path):
    book, path = Workbook(), tmp_path / "a.xlsx"
    for row in [*H_A[0], '=""'], [*H_A[1], '=""'], ['=""'] * 5:
        book.active.append(row)
    book.save(path)
    rewrite_sheet(path, rb"><f>", rb' t="str"><f>')
    assert_array_equal(owc.read_channel(path), H_A)
    book.active["B2"] = '=""'
    book.save(path)
    rewrite_sheet(path, rb"><f>", rb' t="str"><f>')
    with pytest.raises(ValueError, match="line 2, column 2 is empty"):
        owc.read_channel(path)


def test_formatted_empty_cells_are_no_values(tmp_path):
    book, path = Workbook(), tmp_path / "a.xlsx"
    for row in H_A.tolist():
        book.active.append(row)
    for line in range(1, 31):  # 30 rows of 16,384 cells are over the limit on values.
        book.active.cell(line, 16_384).font = Font(bold=True)
    book.save(path)
    assert_array_equal(owc.read_channel(path), H_A)


@pytest.mark.parametrize("save", SAVERS)
def test_a_huge_neighbour_does_not_count(tmp_path, save):
    save(tmp_path / "a.mat", {"rays": np.zeros((2000, 1400)), "H": H_A})
    assert (tmp_path / "a.mat").stat().st_size > 20e6
    assert_array_equal(owc.read_channel(tmp_path / "a.mat", variable="H"), H_A)
    with pytest.raises(ValueError, match=r"; pass variable='H'\.$"):
        owc.read_channel(tmp_path / "a.mat")


@pytest.mark.parametrize("compressed", [False, True])
def test_a_huge_field_does_not_count(tmp_path, compressed):
    room = {"rays": np.zeros((2000, 1400)), "H": H_A}
    savemat(tmp_path / "a.mat", {"room": room}, do_compression=compressed)
    assert_array_equal(owc.read_channel(tmp_path / "a.mat", variable="room.H"), H_A)


def test_a_struct_of_many_members(tmp_path):
    log = np.zeros(10_005, dtype=[("value", object)])
    log["value"][-1] = 2 * H_A
    savemat(tmp_path / "a.mat", {"log": log, "H": H_A}, do_compression=True)
    assert_array_equal(owc.read_channel(tmp_path / "a.mat"), H_A)
    assert_array_equal(owc.read_channel(tmp_path / "a.mat", variable="log(10005).value"), 2 * H_A)


def test_the_field_of_an_object_is_read_if_there_is_no_other_matrix(tmp_path):
    thing = MatlabObject(np.array([(2 * H_A,)], dtype=[("G", object)]), "model")
    savemat(tmp_path / "a.mat", {"thing": thing, "sigma": 0.1})
    assert_array_equal(owc.read_channel(tmp_path / "a.mat"), 2 * H_A)
    assert_array_equal(owc.read_channel(tmp_path / "a.mat", variable="thing.G"), 2 * H_A)
    with pytest.raises(ValueError, match="class 'model'"):
        owc.read_channel(tmp_path / "a.mat", variable="thing")
    savemat(tmp_path / "a.mat", {"room": {"thing": thing, "H": H_A}})
    assert_array_equal(owc.read_channel(tmp_path / "a.mat"), H_A)


def test_a_wrong_checksum_is_noticed(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"H": np.random.default_rng(0).random((64, 64))}, do_compression=True)
    content = bytearray(path.read_bytes())
    content[-1] ^= 1
    path.write_bytes(content)
    with pytest.raises(ValueError, match="damaged"):
        owc.read_channel(path)


def test_odd_neighbours_in_npz_and_hdf5(tmp_path):
    save_npz(tmp_path / "a.npz", {"settings": {"a": 1}, "H": H_A, "day": np.datetime64("2024")})
    assert_array_equal(owc.read_channel(tmp_path / "a.npz"), H_A)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["room/H"], file["names"], file["nothing"] = H_A, ["a", "b"], h5py.Empty("f")
        file["room/loop"], file["dangling"] = file["room"], h5py.SoftLink("/missing")
        file["records"] = np.zeros(3, dtype=[("a", float), ("b", int)])
    assert_array_equal(owc.read_channel(tmp_path / "a.h5"), H_A)


def test_a_sparse_npz_is_refused(tmp_path):
    save_sparse(tmp_path / "a.npz", csc_array(H_A))
    with pytest.raises(ValueError, match="toarray"):
        owc.read_channel(tmp_path / "a.npz")


def test_an_opendocument_file_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(ValueError, match=r"OpenDocument.*\.xlsx or CSV"):
        owc.read_channel(tmp_path / "a.ods")


def test_json_records_with_distinct_keys_are_refused(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps([{f"key{n}": 0.5} for n in range(20_000)]))
    with pytest.raises(ValueError, match="the limit"):
        owc.read_channel(tmp_path / "a.json")


def test_the_fields_of_a_record_array(tmp_path):
    path = tmp_path / "a.npz"
    runs = np.array([(H_A, 0.1), (2 * H_A, 0.2)], dtype=[("H", float, H_A.shape), ("sigma", float)])
    save_npz(path, {"run": runs[:1]})
    assert_array_equal(owc.read_channel(path), H_A)
    save_npz(path, {"runs": runs})
    assert_array_equal(owc.read_channel(path, variable="runs(2).H"), 2 * H_A)
    save_npz(path, {"table": np.ones(2, dtype=[("a", float), ("b", float)])})
    with pytest.raises(ValueError, match="array of records"):
        owc.read_channel(path)


@pytest.mark.parametrize("is_compressed", [False, True])
def test_a_whole_variable_that_overstates_its_length_is_read(tmp_path, is_compressed):
    path = tmp_path / "h.mat"
    savemat(path, {"H": H_A}, do_compression=is_compressed)
    content = bytearray(path.read_bytes())
    content[134] = 5  # Within the length in the first tag.
    path.write_bytes(content)
    assert_array_equal(owc.read_channel(path), H_A)
    path.write_bytes(content[:-2])  # The last gain, or the checksum, is cut short.
    with pytest.raises(ValueError, match="damaged"):
        owc.read_channel(path)
