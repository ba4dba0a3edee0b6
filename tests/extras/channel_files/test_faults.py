"""Kinds of file that were once misread, or refused for the wrong reason."""

from pathlib import Path

import h5py
import pytest
from numpy.testing import assert_array_equal
from openpyxl import Workbook

import owc_core as owc
from owc_core.extras.channel_files.files import read_labelled
from tests.extras.channel_files.advice import advice

FAULTS = Path(__file__).parent / "faults"
GAINS = [[4e-6, 1e-6], [2e-6, 3e-6]]


def test_a_row_of_noise_gets_the_question_of_such_a_column():
    path = FAULTS / "noise_row.csv"
    assert advice(path) == [{"skip_rows": ["Noise"]}, {"skip_rows": []}]
    found = read_labelled(path, skip_rows=["Noise"])
    assert (found.gains.tolist(), found.detectors) == (GAINS, ("PD 1", "PD 2"))
    assert_array_equal(owc.read_channel(path, skip_rows=[]), [*GAINS, [5e-7, 5e-7]])


@pytest.mark.parametrize("label", ["dark corner", "reading area", "Tobias"])
def test_a_detector_is_not_taken_for_noise(saved, label):
    assert_array_equal(owc.read_channel(saved(f"door,4e-6,1e-6\n{label},2e-6,3e-6")), GAINS)


def test_wavelengths_with_decimals_are_asked_about(saved):
    path = FAULTS / "spectrum.csv"
    assert advice(path)[0] == {"label_columns": 1}
    assert_array_equal(owc.read_channel(path, label_columns=1), [[0.21], [0.98], [0.43]])
    assert advice(saved("440.5,450.2\n0.21,0.98"))[0] == {"header_rows": 1}
    assert_array_equal(owc.read_channel(saved("440.5,0.21")), [[440.5, 0.21]])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("strict_open_xml.xlsx", "Strict Open XML"),
        ("lambertian.ies", "photometric.*half_power_angle_deg"),
    ],
)
def test_a_format_is_refused_by_its_name(name, message):
    with pytest.raises(ValueError, match=message):
        owc.read_channel(FAULTS / name)


def test_a_tilde_is_the_home_folder_or_part_of_a_name(tmp_path, monkeypatch):
    (tmp_path / "~gains.csv").write_text("4e-6,1e-6\n2e-6,3e-6")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    for path in "~gains.csv", "~/~gains.csv":
        assert_array_equal(owc.read_channel(path), GAINS)


@pytest.mark.parametrize("size", [0, 512, 1024, 65536])
def test_hdf5_behind_a_user_block(tmp_path, size):
    with h5py.File(tmp_path / "a.h5", "w", userblock_size=size) as file:
        file["H"] = GAINS
    assert_array_equal(owc.read_channel(tmp_path / "a.h5"), GAINS)


@pytest.mark.parametrize("last", [0.75, "0,75"])
def test_the_decimal_mark_leaves_a_workbook_s_numbers_alone(tmp_path, last):
    book = Workbook()
    for row in [1.234, 4.9e-6], [2, last]:
        book.active.append(row)
    book.save(path := tmp_path / "a.xlsx")
    assert_array_equal(owc.read_channel(path, decimal=","), [[1.234, 4.9e-6], [2, 0.75]])


@pytest.mark.parametrize("gap", ["", "\n"])
def test_a_setting_above_two_columns_is_asked_about(saved, gap):
    path = saved(f"height,0.85\n{gap}4e-6,1e-6\n2e-6,3e-6")
    assert advice(path)[0] == {"header_rows": 1}
    assert_array_equal(owc.read_channel(path, header_rows=1), GAINS)
