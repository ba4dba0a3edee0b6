import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import owc_core as owc
from owc_core.extras.channel_files.files import read_labelled

H = np.array([[4.91e-6, 3.56e-6, 0], [4.43e-6, 3.67e-6, 2.49e-6]])
A, B = "4.91e-6,3.56e-6,0", "4.43e-6,3.67e-6,2.49e-6"


def spaced(text):
    return text.replace(",", " ")


def german(text):
    return text.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def reader(text, saved_as="utf-8", **options):
        (tmp_path / "h.txt").write_bytes(text.encode(saved_as))
        return owc.read_channel(tmp_path / "h.txt", **options)

    return reader


TABLES = [
    f"{A}\n{B}",
    f"\n\n{A}\n\n{B}\n\n",
    f"Gains of the lab\n\nLED 1,LED 2,LED 3\n{A}\n{B}\nMeasured twice\n",
    f"Room 3\n{A}\n{B}",
    f"# made in 2024\n% a,b\n{A} # near\n# 1,2,3\n{B}  % far\n",
    f"PD,LED 1,LED 2,LED 3\nPD 1,{A}\nPD 2,{B}",
    f"height,0.75\n\nPD,LED 1,LED 2,LED 3\nPD1,{A}\nPD2,{B}",
    f"front left,{A}\nback,{B}",
    f"#1,{A}\n#2,{B}",
    f"0,1,2\n{A}\n{B}",
    f"0,{A}\n1,{B}",
    f"1.0e+00,{A}\n2.0e+00,{B}",
    f"Lab report,,\n{A}\n{B}",
    f"detector,1,2,3\n1,{A}\n2,{B}",
    f"id,a,b,c\n17,{A}\n5,{B}",
    f'"V1","V2","V3"\n"1",{A}\n"2",{B}',
    f"{A},near\n{B},far",
]


@pytest.mark.parametrize("table", TABLES)
@pytest.mark.parametrize(
    "style",
    [
        str,
        spaced,
        german,
        *(lambda t, mark=mark: t.replace(",", mark) for mark in ("\t", " | ", ", ")),
    ],
)
def test_tables_with_any_separator(read, table, style):
    assert_array_equal(read(style(table)), H)


@pytest.mark.parametrize(
    "text",
    [
        f"sep=;\n{german(A)}\n{german(B)}",
        f",,,,\n,{A},\n,{B},\n",
        f'"","V1","V2","V3"\n"1",{A}\n"2",{B}',
        f"  [,1] [,2] [,3]\n[1,] {spaced(A)}\n[2,] {spaced(B)}",
        f"| a | b | c |\n|---|---|---|\n|{A}|\n|{B}|".replace(",", "|"),
        '"4,91e-6","3,56e-6","0"\n"4,43e-6","3,67e-6","2,49e-6"',
        f"{spaced(A)};\n{spaced(B)};".replace("e", "D"),
        f"{A}\n{B}".replace("-", "\N{MINUS SIGN}"),
        spaced(f"{A}\n{B}").replace(".", ","),
        f"H = [{A}; {B}]",
        f"clear; sigma = 1e-7;\nH = [ ... \n {spaced(A)} % near\n {spaced(B)}\n];\ndisp(H)",
        "H = 1e-6 * [4.91 3.56 ...\n 0; 4.43 3.67 2.49];",
        "H = [4.91 4.43; 3.56 3.67; 0 2.49]' * 10^(-6);",
        "[4.91 3.56 0; 4.43 3.67 2.49] / 1e6",
        ">> H\n\nH =\n\n   1.0e-05 *\n\n  0.4910  0.3560  0\n  0.4430  0.3670  0.2490\n\n>>",
        "H =\n 1.0e-05 *\n Columns 1 through 2\n 0.491 0.356\n 0.443 0.367\n Column 3\n 0\n 0.249",
        f"# name: s\n# type: scalar\n2\n\n# name: H\n# type: matrix\n {spaced(A)}\n {spaced(B)}",
        f"PD 1: {A}\nPD 2: {B}",
        f"{spaced(A)} (near the big window)\n{spaced(B)} # 2nd detector",
        f"2024-03-01\n450 nm,520 nm,630 nm\n{A}\n{B}",
        f",450,520,630\nPD1,{A}\nPD2,{B}",
        f"Red (A/W),Green (A/W),Blue (A/W)\n{A}\n{B}",
        f"T =\n\n 2x3 table\n\n a b c\n ___ ___ ___\n {spaced(A)}\n {spaced(B)}",
        f"H = {A}\n    {B}",
        "H = 1e-6 *\n4.91 3.56 0\n4.43 3.67 2.49",
        "H = 1e-6 * ...\n [4.91 3.56 0; 4.43 3.67 2.49];",
        f"[{A}]\n[{B}]\n",
        str(H),
        repr(H),
        f"H = np.array([[{A}],\n [{B}]])",
        f"[[{A}], [{B}]]",
        f'{{"sigma": 1, "leds": ["a", "b", "c"], "room": {{"H": [[{A}], [{B}]]}}}}',
    ],
)
def test_other_ways_to_write_it(read, text):
    assert_array_equal(read(text), H)


@pytest.mark.parametrize("gains", [H, 1e6 * H[:, :1], H[:1], np.array([[2, 1, 1], [1, 1, 2]])])
@pytest.mark.parametrize(
    "write",
    [
        lambda frame: frame.to_csv(),
        lambda frame: frame.to_csv(sep=";", decimal=","),
        lambda frame: frame.add_prefix("LED").to_csv(sep="\t"),
        lambda frame: frame.add_prefix("LED").to_csv(index=False),
        lambda frame: frame.to_string(float_format=str),
        lambda frame: frame.to_json(orient="split"),
        lambda frame: frame.add_prefix("LED").to_json(orient="records"),
    ],
)
def test_what_pandas_writes(read, gains, write):
    np.testing.assert_allclose(read(write(pd.DataFrame(gains))), gains)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(read, encoding, line_end):
    assert_array_equal(read(line_end.join(["Büro", A, B]), encoding), H)


@pytest.mark.parametrize(
    ("text", "gains"),
    [
        ("1,0\n0,1", np.eye(2)),
        ("0 1\n1 0", 1 - np.eye(2)),
        ("A 1 0\nB 0 1", np.eye(2)),
        ("3", [[3]]),
    ],
)
def test_whole_numbers_are_gains_too(read, text, gains):
    assert_array_equal(read(text), gains)


@pytest.mark.parametrize(
    ("text", "message", "options", "gains"),
    [
        ("1,0.5\n2,0.25", "label_columns", {"label_columns": 0}, [[1, 0.5], [2, 0.25]]),
        ("0,1\n0.5,0.25", "header_rows", {"header_rows": 1}, [[0.5, 0.25]]),
        ("4,9e-6\n4,4e-6", "decimal", {"decimal": ","}, [[4.9e-6], [4.4e-6]]),
        ("1,234\t2\n3\t4", "thousands", {"decimal": "."}, [[1234, 2], [3, 4]]),
        ("PD 1,5e-6\nPD 2,4e-6", "delimiter", {"delimiter": ","}, [[5e-6], [4e-6]]),
        ("x,L1,L2\n0.5,1,2", "column 'x'", {"label_columns": 1}, [[1, 2]]),
        ("gains (x 1e-6)\n2,1\n1,2", "scale", {"scale": 1e-6}, [[2e-6, 1e-6], [1e-6, 2e-6]]),
        ("A = [1 2];\nB = [3 4];", "several matrices", {"variable": "B"}, [[3, 4]]),
        ("A =\n 1 2\nB =\n 3 4", "several matrices", {"variable": "A"}, [[1, 2]]),
        ("0\n2e-6", "header_rows", {"header_rows": 1}, [[2e-6]]),
        ("a b\n1 3 1\n2 1 2", "label_columns", {"label_columns": 1}, [[3, 1], [1, 2]]),
        ("distance,gain\n1.5,2e-6", "skip_columns", {"label_columns": 1}, [[2e-6]]),
        ("d = 1.5, 2, 1", "label_columns", {"label_columns": 1}, [[2, 1]]),
        (",PD1,PD2\nLED1,2,1", "transpose", {"transpose": True}, [[2], [1]]),
        ("[1, 2]", "flat list", {"vector": "column"}, [[1], [2]]),
    ],
)
def test_an_ambiguous_file_names_the_keyword_that_settles_it(read, text, message, options, gains):
    with pytest.raises(ValueError, match=message):
        read(text)
    assert_array_equal(read(text, **options), gains)


@pytest.mark.parametrize(
    "fault", ["", "4.9O1e-6", "O.5", "4.9e", "NaN", "#N/A", "n/a", "abc", "5%"]
)
@pytest.mark.parametrize("place", list(np.ndindex(2, 3)))
@pytest.mark.parametrize("label", ["", "PD,"])
def test_a_hole_or_a_typo_is_never_taken_for_a_label_or_a_heading(read, fault, place, label):
    cells = [A.split(","), B.split(",")]
    cells[place[0]][place[1]] = fault
    text = "\n".join(label + ",".join(row) for row in cells)
    with pytest.raises(ValueError, match=rf"'h.txt': line {place[0] + 1}, column"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no numbers"),
        (f"{A}\nsecond room\n{B}", "line 2"),
        (f"run 1\na,b,c\n{A}\n\nrun 2\na,b,c\n{B}", "line 5 .* no gains.*each table a file"),
        (f"PD 1,{A}\nPD 2,,,", "line 2 .* no gains"),
        (f"a,b,c,d\n{A},\n{B},", "line 2, column 4 is empty"),
        (f"near,{A}\nTotal,{B}", "'Total'"),
        ("rx,tx,gain\n1,1,1\n1,2,0.5\n2,1,0.5\n2,2,1", "column 1"),
        ("# name: H\n# type: diagonal matrix\n1\n1", r"full\(H\)"),
        ("1.5;2,5\n3;4", "one mark"),
        ("-53,-55\n-54,-56", "in dB"),
        ("H = [1 2; 3]", "line 1, column 2 is empty"),
        ("H = [1 2; 3 4", "never closed"),
        ("H = [1 2] / 0", "divides by 0"),
        ("H = [1,5 2,5]", "commas and spaces"),
        ("H = [1 2]\n3 4", "outside the brackets"),
        ("1e999,1", "range of a float"),
        ("[[1, null]]", r"channel\[0, 1\] is None"),
        ("H = [1 2] + 1", "never evaluated"),
        ("H = [1 2];\nH = H * 1e-6;", "line 2 computes"),
        ("H = [1 __import__('os')]", "not a number"),
        (str(np.ones((50, 50))), "shortened"),
        ("Columns 3 through 4\n1 2", "missing"),
        ('{"H": [[1]], "H": [[2]]}', "twice"),
        ('{"0": {"0": 1}}', "orient"),
        ('// lab\n{"H": [[1, 2]]}', "JSON with other text"),
        pytest.param("1," * 500_000, "the limit", id="too many values"),
        pytest.param(" " * 20_000_001, "the limit", id="too many bytes"),
    ],
)
def test_a_faulty_file_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_labels_are_kept_for_the_report(tmp_path):
    (tmp_path / "h").write_text(f',"a, b",<i>c</i>,d\nnear,{A}\nfar,{B}')
    found = read_labelled(tmp_path / "h")
    assert (found.detectors, found.leds) == (("near", "far"), ("a, b", "<i>c</i>", "d"))


@pytest.mark.parametrize(
    "text",
    [
        "3,1;\n1,2;",
        "     [,1] [,2]\n[1,]    3    1\n[2,]    1    2",
        "PD\\LED,1,2\nPD1,3,1\nPD2,1,2",
        '"red" "blue"\n"1" 3 1\n"2" 1 2',
        "  red  blue\n0    3     1\n1    1     2\n\n[2 rows x 2 columns]",
        "0,1\n3.0,1.0\n1.0,2.0",
        "PD,1,2\n1,3,1\n2,1,2",
        "User,red,blue\n1,3,1\n2,1,2",
        "Red (A/W),Blue (A/W)\n3,1\n1,2",
    ],
)
def test_whole_gains_beside_whole_labels(read, text):
    assert_array_equal(read(text), [[3, 1], [1, 2]])


@pytest.mark.parametrize(
    "text",
    [
        '"","V1"\n"1",1\n"2",0.5',
        "     [,1]\n[1,] 1.0\n[2,] 0.5",
        "1\n0.5 partly blocked",
        "height,0.75\n\nnear,1\nfar,0.5",
    ],
)
def test_a_single_column(read, text):
    assert_array_equal(read(text), [[1], [0.5]])


@pytest.mark.parametrize(
    "text",
    [
        "scale = 1e-6\n2 1",
        "# gains in units of 1e-6\n2 1",
        "H = [2 1]; % x 1e-6",
        "x 1e-6\n[2 1]",
        "Gain (\N{MULTIPLICATION SIGN}10\N{SUPERSCRIPT MINUS}\N{SUPERSCRIPT SIX})\n2 1",
        "Gains, in uW/W, of the lab\n2 1",
        '{"H": [[2, 1]], "scale": 1e-6}',
    ],
)
def test_a_stated_factor_is_never_lost(read, text):
    with pytest.raises(ValueError, match="common factor"):
        read(text)
    assert_array_equal(read(text, scale=1e-6), [[2e-6, 1e-6]])


def test_a_clean_table_is_read_rightly_or_not_at_all(read):
    rng, refused = np.random.default_rng(0), 0
    for _ in range(1500):
        shape = rng.integers(1, 5, 2)
        gains = rng.integers(0, 5, shape) * rng.choice([1, 0.5, 1.25e-6])
        form, mark = rng.choice(["{:g}", "{}", "{:.7e}"]), rng.choice([",", ";", "\t", " "])
        rows = [[form.format(gain) for gain in row] for row in gains.tolist()]
        if rng.random() < 0.5:
            rows.insert(0, [f"LED{number}" for number in range(shape[1])])
        if rng.random() < 0.5:
            rows = [[f"PD{number}", *row] for number, row in enumerate(rows)]
        try:
            np.testing.assert_allclose(read("\n".join(map(mark.join, rows))), gains)
        except ValueError:
            refused += 1
    assert refused < 30


@pytest.mark.parametrize(
    "text",
    [
        f"height 0.75\nH =\n{spaced(A)}\n{spaced(B)}",
        f"sigma =\n 0.1\nH =\nnear {spaced(A)}\nfar {spaced(B)}",
        f"> H\n  [,1] [,2] [,3]\n[1,] {spaced(A)}\n[2,] {spaced(B)}\n> q()",
        f"PD\\LED,1,2,3\nnear,{A}\nfar,{B}",
        f"L1,L2,dark red\n{A}\n{B}",
        f"Room 5 x 5 x 3\nnear {spaced(A)}\nfar {spaced(B)}",
        f"c(1) measured\n{A}\n{B}",
        f"%{{\n1,2,3\n%}}\n{A}\n{B}",
        f"LED1,LED2,IR\n{A}\n{B}",
        f">> disp(H(1,:))\n{spaced(A)}\n>> disp(H(2,:))\n{spaced(B)}\n>>",
        f"H =\n{spaced(A)}\n>>\n{spaced(B)}",
        f"index,a,b,c\n0.0,{A}\n1.0,{B}",
        f"red,green,blue,note\n1,{A},near\n2,{B},far",
    ],
)
def test_what_surrounds_the_gains_is_skipped(read, text):
    assert_array_equal(read(text), H)


@pytest.mark.parametrize(
    ("text", "gains"),
    [
        (f"PD1,{A}\nPD2,{B}\ndesk position,{A}", [*H, H[0]]),
        ("Tx0 (W/W) note\nPD 1 0 ok", [[0]]),
        ("L1 L2\nPD 1 0.5 0.25", [[0.5, 0.25]]),
        ("R note\nPD1 2.5 ok\nPD2 5e-6 ok\nPD3 0 dark", [[2.5], [5e-6], [0]]),
        ("# name: B\n# type: bool matrix\n# rows: 2\n# columns: 2\n 1 0\n 1 1", [[1, 0], [1, 1]]),
    ],
)
def test_labels_and_notes_neither_add_nor_hide_gains(read, text, gains):
    assert_array_equal(read(text), gains)


@pytest.mark.parametrize("heading", ["=SUM(A1)", "sum A"])
def test_a_total_below_its_parts_is_an_led(read, heading):
    assert_array_equal(read(f"door,{heading},desk\n{A}\n{B}"), H)
    for headings in "door,SUM,desk", f"{heading},door,desk", f"door,desk,{heading}":
        with pytest.raises(ValueError, match="may not hold gains"):
            read(f"{headings}\n{A}\n{B}")
