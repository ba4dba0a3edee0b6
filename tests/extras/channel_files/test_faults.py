"""Kinds of file that were once misread, or refused for the wrong reason."""

import zipfile

import h5py
import pytest
from numpy.testing import assert_array_equal
from openpyxl import Workbook

import owc_core as owc
from owc_core.extras.channel_files.files import read_labelled
from tests.extras.channel_files.advice import advice

GAINS = [[4e-6, 1e-6], [2e-6, 3e-6]]


def test_a_row_of_noise_gets_the_question_of_such_a_column(saved):
    path = saved("id;red;blue\nRx1;0.7;0.2\nRx2;0.1;0.9\nnoise;0.03;0.04")
    gains = [[0.7, 0.2], [0.1, 0.9]]
    assert advice(path) == [{"skip_rows": ["noise"]}, {"skip_rows": []}]
    found = read_labelled(path, skip_rows=["noise"])
    assert (found.gains.tolist(), found.detectors) == (gains, ("Rx1", "Rx2"))
    assert_array_equal(owc.read_channel(path, skip_rows=[]), [*gains, [0.03, 0.04]])


@pytest.mark.parametrize("label", ["dark corner", "reading area", "Tobias"])
def test_a_detector_is_not_taken_for_noise(saved, label):
    assert_array_equal(owc.read_channel(saved(f"door,4e-6,1e-6\n{label},2e-6,3e-6")), GAINS)


def test_wavelengths_with_decimals_are_asked_about(saved):
    path = saved("612.4,0.3\n625.1,0.8\n637.9,0.6")
    assert advice(path)[0] == {"label_columns": 1}
    assert_array_equal(owc.read_channel(path, label_columns=1), [[0.3], [0.8], [0.6]])
    assert advice(saved("612.4,625.1\n0.3,0.8"))[0] == {"header_rows": 1}
    assert_array_equal(owc.read_channel(saved("612.4,0.3")), [[612.4, 0.3]])


def test_a_photometric_file_is_refused_by_its_name(saved):
    path = saved("IESNA91\n[LUMCAT] spot\nTILT=NONE\n1 600 1 2 1 1 2 0 0 0\n1 1 7\n0 90\n0\n250 0")
    with pytest.raises(ValueError, match=r"photometric.*half_power_angle_deg"):
        owc.read_channel(path)


def test_a_strict_workbook_is_refused_by_its_name(tmp_path):
    namespace = "http://purl.oclc.org/ooxml/spreadsheetml/main"
    with zipfile.ZipFile(path := tmp_path / "a.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", f'<workbook xmlns="{namespace}" conformance="strict"/>')
    with pytest.raises(ValueError, match="Strict Open XML"):
        owc.read_channel(path)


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
