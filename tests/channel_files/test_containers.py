import pickle

import h5py
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from openpyxl import Workbook
from scipy.io import savemat
from scipy.sparse import csc_array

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
