import csv
import json
import re
import shutil
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook
from scipy.io import loadmat

import owc_core as owc
from owc_core import plots
from owc_core._support.export import plain_names
from owc_core.notebook import Table
from owc_core.paper import H_A

SNRS = [10.123456789012345, 60]
FADING = {
    "link": owc.FsoLink(),
    "shape": (1, 2),
    "snr_db": [50, 60],
    "realizations": 500,
    "seed": 0,
}
RESULTS = {
    "bounds": lambda: owc.capacity_bounds(np.array([[H_A] * 3] * 2), SNRS, unit="bit"),
    "stack": lambda: owc.prior_bounds([H_A] * 2, 60),
    "earlier": lambda: owc.prior_bounds(H_A, SNRS),
    "capacity": lambda: owc.capacity(H_A, SNRS),
    "one point": lambda: owc.capacity(H_A, 50),
    "input": lambda: owc.capacity(H_A, 85).input,
    "partition": lambda: owc.partition_cone(H_A),
    "ergodic bounds": lambda: owc.ergodic_bounds(**FADING),
    "ergodic earlier": lambda: owc.ergodic_bounds(**FADING, bounds=owc.prior_bounds),
    "ergodic capacity": lambda: owc.ergodic_capacity(**FADING),
    "outage": lambda: owc.outage_bounds(**FADING, rate=1),
    "constellation": lambda: owc.information_rate(H_A, np.eye(4), SNRS),
}
# What release f62d3cf wrote. It must never be brought up to date.
RELEASED = json.loads(Path(__file__).with_name("released_names.json").read_text())


@cache
def computed(kind):
    return RESULTS[kind]()


def read_tex(path):
    lines = (line for line in path.read_text().splitlines() if "multicolumn" not in line)
    heading, *rows = (line[:-3].split(" & ") for line in lines if line.endswith(r"\\"))
    return {name.replace(r"\_", "_"): column for name, *column in zip(heading, *rows, strict=True)}


def read_mat(path):
    return {
        name: [np.ravel(cell)[0] for cell in column[:, 0]]
        for name, column in loadmat(path).items()
        if name[0] != "_"
    }


def read_text(path, delimiter=","):
    heading, *rows = csv.reader(path.read_text().splitlines(), delimiter=delimiter)
    return {name: column for name, *column in zip(heading, *rows, strict=True)}


READERS = {
    "csv": read_text,
    "TSV": lambda path: read_text(path, "\t"),
    "xlsx": pd.read_excel,
    "mat": read_mat,
    "tex": read_tex,
}


@pytest.mark.parametrize("kind", RESULTS)
def test_every_result_comes_back_from_every_format_with_every_digit(kind, tmp_path):
    result = computed(kind)
    columns = result.to_dict()
    assert len({values.shape for values in columns.values()}) == 1
    assert all(name.isidentifier() and values.ndim == 1 for name, values in columns.items())
    for suffix, read in READERS.items():
        result.save(path := tmp_path / "new" / f"result.{suffix}")
        back = read(path)
        assert list(back) == list(columns)
        for name, values in columns.items():
            kind = str if name.endswith("method") else float
            np.testing.assert_array_equal([*map(kind, back[name])], [*map(kind, values)])


@pytest.mark.parametrize("kind", RESULTS)
def test_saved_names_and_headings_are_those_of_the_release(kind, tmp_path):
    computed(kind).save(tmp_path / "plain.csv")
    computed(kind).table().save(tmp_path / "shown.csv")
    assert list(read_text(tmp_path / "plain.csv")) == RELEASED[kind]["names"]
    assert list(read_text(tmp_path / "shown.csv")) == RELEASED[kind]["headings"]


def test_names_carry_the_unit_and_the_place_in_a_stack():
    result = RESULTS["bounds"]()
    columns = result.to_dict()
    assert list(columns)[:5] == [
        "channel_1",
        "channel_2",
        "snr_db",
        "lower_bits",
        "upper_delta_beta_bits",
    ]
    assert [values[5] for values in columns.values()][:4] == [1, 3, 60, result.lower[0, 2, 1]]


def test_another_suffix_is_an_error_and_changes_no_file(tmp_path):
    (path := tmp_path / "rates.txt").write_text("earlier")
    with pytest.raises(ValueError, match=r"\.csv, \.tsv, \.mat, \.xlsx, \.tex"):
        RESULTS["earlier"]().save(path)
    assert path.read_text() == "earlier"


def test_a_table_is_shown_rounded_outwards_and_saved_in_full(tmp_path):
    result = owc.capacity([[1]], [-43, 2.5], tolerance=1e-4)
    for line, lower, upper in zip(
        repr(result).splitlines()[2:], result.lower, result.upper, strict=True
    ):
        shown = np.array(line.split()[1:3], dtype=float)
        assert lower * (1 - 2e-4) < shown[0] <= lower < upper <= shown[1] < upper * (1 + 2e-4)
    for name in "a.csv", "a.dat", "a.mat":
        result.table().save(tmp_path / name)
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "a.dat").read_text()
    assert [*map(float, read_text(tmp_path / "a.csv")["lower"])] == result.lower.tolist()
    assert read_mat(tmp_path / "a.mat")["snr_db"] == [-43, 2.5]


@pytest.mark.parametrize("kind", RESULTS)
def test_a_table_writes_to_latex_what_it_prints(kind, tmp_path):
    computed(kind).table().save(tmp_path / "a.tex")
    text = (tmp_path / "a.tex").read_text().partition("\n")[2]
    text = re.sub(r"\\times10\^\{(.*?)\}", lambda found: f"e{int(found[1]):+03}", text)
    text = re.sub(r"\\(multicolumn\{\d+\}\{c\}|hline|textbar|end\{tabular\})", "", text)
    markup = re.compile(r"[\s,&${}|\\]")
    assert markup.sub("", text) == markup.sub("", repr(computed(kind)))


def test_latex_gets_every_row_of_a_long_table(tmp_path):
    Table({"n": range(100), "x": np.full(100, -2e-7 / 3)}).save(tmp_path / "a.tex")
    expected = {"n": [*map(str, range(100))], "x": [r"$-6.6667\times10^{-8}$"] * 100}
    assert read_tex(tmp_path / "a.tex") == expected


@pytest.mark.parametrize("digits", [0, 1, 3])
def test_a_table_for_a_manuscript_is_rounded_outwards(digits, tmp_path):
    result, scale = owc.capacity([[1]], [-10, 2.5, 10], unit="bit"), 10**digits
    lower, upper = np.floor(result.lower * scale) / scale, np.ceil(result.upper * scale) / scale
    result.save(tmp_path / "a.tex", digits=digits)
    assert "bits per channel use" in (tmp_path / "a.tex").read_text()
    assert read_tex(tmp_path / "a.tex") == {
        "SNR (dB)": ["$-10$", "2.5", "10"],
        "lower": [f"{value:.{digits}f}" for value in lower],
        "upper": [f"{value:.{digits}f}" for value in upper],
    }
    result.save(tmp_path / "a.mat", digits=digits)
    saved = read_mat(tmp_path / "a.mat")
    assert list(saved) == list(result.to_dict())
    expected = [[-10, 2.5, 10], list(lower), list(upper)]
    assert [saved["snr_db"], saved["lower_bits"], saved["upper_bits"]] == expected


@pytest.mark.parametrize("kind", RESULTS)
def test_no_bound_of_any_result_is_rounded_inwards(kind, tmp_path):
    result = computed(kind)
    result.save(tmp_path / "a.csv", digits=1)
    saved = read_text(tmp_path / "a.csv")
    assert list(saved) == list(result.to_dict())
    for name, values in result.to_dict().items():
        if re.search("lower|upper", name) and not re.search("method|error", name):
            moved = (np.array(saved[name], float) - values) * (-1 if "lower" in name else 1)
            assert ((moved >= 0) & (moved < 0.1)).all()


def test_a_print_shows_the_width_and_rounds_outwards_only_what_needs_it():
    outage = replace(
        computed("outage"), lower=np.array([0.3, 2 / 3]), upper=np.array([0.9, 0.71231])
    )
    heading, *rows = (line.split() for line in repr(outage).splitlines()[1:])
    assert heading[-1] == "width"
    assert [row[2:4] for row in rows] == [["0.3000", "0.9000"], ["0.6666", "0.7124"]]
    assert rows[1][-1] == "0.0457"
    assert "width" not in repr(computed("constellation"))


@pytest.mark.parametrize("digits", [-1, 2.5, "3"])
def test_digits_is_a_count(digits, tmp_path):
    with pytest.raises(ValueError, match="digits is"):
        computed("earlier").save(tmp_path / "a.tex", digits=digits)


def test_text_stays_text_in_a_sheet_and_in_latex(tmp_path):
    table = Table({"=A1": ["=SUM(A1)", r"[5% & \input{x}]"]})
    table.save(tmp_path / "a.xlsx")
    assert [
        (cell.data_type, cell.value) for cell in load_workbook(tmp_path / "a.xlsx").active["A"]
    ][:2] == [("s", "=A1"), ("s", "=SUM(A1)")]
    table.save(tmp_path / "a.tex")
    assert r"{[}5\% \& \textbackslash{}input\{x\}] \\" in (tmp_path / "a.tex").read_text()


def test_plain_names_keep_signs_prefixes_and_the_start_of_a_long_label():
    headings = ["-5 dBm", "5 dBm", "4-PAM, Nr-2", "d (\N{MICRO SIGN}m)", "Share (%)", "Łódź"]
    expected = ["minus_5_dbm", "column_5_dbm", "column_4_pam_nr_2", "d_mu_m", "share_percent"]
    assert plain_names(headings) == [*expected, "odz"]
    (long,) = plain_names([f"Fog {'and rain ' * 9} (bits)"])
    assert (long[:4], long[-5:], len(long)) == ("fog_", "_bits", 58)


def test_saving_renews_the_file_behind_a_link(tmp_path):
    (real := tmp_path / "real.csv").write_text("earlier")
    (tmp_path / "link.csv").symlink_to(real)
    RESULTS["earlier"]().save(tmp_path / "link.csv")
    assert real.read_text().startswith("snr_db,")


@pytest.mark.parametrize("gap", ["\r", "\n", "\r\n", ";", "; ", ';"', "\t"])
@pytest.mark.filterwarnings("ignore:Glyph")
def test_no_spreadsheet_finds_a_formula_within_a_label(gap, tmp_path):
    plots.save_figure(plots.plot_curves([1], {f"a{gap}=1+1;": [-2]}, "Rate"), tmp_path / "a")
    for delimiter in ";\t,":
        with (tmp_path / "a.csv").open(newline="") as file:
            rows = list(csv.reader(file, delimiter=delimiter))
        assert not any(re.match(r'[\s"]*=', cell) for row in rows for cell in row)
    assert rows[1:] == [["1", "-2"]]


def test_labels_that_look_like_numbers_stay_text_for_matlab(tmp_path):
    Table({"room": ["007", "1e3"], "rate": [7, 1e3]}).save(tmp_path / "a.mat")
    assert read_mat(tmp_path / "a.mat") == {"room": ["007", "1e3"], "rate": [7, 1000]}


@pytest.mark.parametrize("suffix", READERS)
def test_a_character_that_no_file_can_hold_becomes_a_space(suffix, tmp_path):
    Table({"room": ["a\uffffb\ufffec\udc80d\0e\rf"]}).save(path := tmp_path / f"a.{suffix}")
    assert list(READERS[suffix](path)["room"]) == ["a b c d e f"]


def test_other_scripts_keep_their_columns_and_a_missing_glyph_is_named(tmp_path):
    figure = plots.plot_curves([1], {"Комната": [2], "房间": [3]}, "Rate (nats)")
    plots.save_data(figure, tmp_path / "a.mat")
    expected = {"snr_db": [1], "komnata_nats": [2], "u623fu95f4_nats": [3]}
    assert read_mat(tmp_path / "a.mat") == expected
    with pytest.warns(UserWarning, match="CJK .* missing from font"):
        plots.save_figure(figure, tmp_path / "a")


def test_greek_letters_become_mathematics_in_latex(tmp_path):
    Table({"σ (µm)": ["Δλ ≤ −3 \N{OHM SIGN}"]}).save(tmp_path / "a.tex")
    expected = {r"$\sigma$ ($\mu$m)": [r"$\Delta$$\lambda$ $\leq$ $-$3 $\Omega$"]}
    assert read_tex(tmp_path / "a.tex") == expected


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_result_and_the_greek_alphabet_compile_without_any_package(tmp_path):
    alphabet = "αβγδεζηθικλμνξοπρστυφχψω"
    labels = [alphabet, alphabet.upper(), "ςϵϑϕµ −≤≥≈≠∞√ H₁₂ 10⁻⁶", r"[*&%#_{}\~^<>|", "café"]
    Table({"Φ": labels}).save(tmp_path / "a.tex")
    for number, kind in enumerate(RESULTS):
        computed(kind).save(tmp_path / f"b{number}.tex", digits=3)
        computed(kind).table().save(tmp_path / f"c{number}.tex")
    tables = "\n\n".join(rf"\input{{{path.stem}}}" for path in tmp_path.glob("*.tex"))
    page = rf"\documentclass{{article}}\begin{{document}}{tables}\end{{document}}"
    (tmp_path / "page.tex").write_text(page)
    subprocess.run(["pdflatex", "-halt-on-error", "page"], cwd=tmp_path, input=b"", check=True)
    assert "Missing character" not in (tmp_path / "page.log").read_text()
