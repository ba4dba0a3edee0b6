"""An error's first advice gives the right matrix, and where none would, it gives none."""

import pytest
from numpy.testing import assert_allclose

import owc_core as owc
from owc_core.extras.channel_files.files import read_labelled
from tests.extras.channel_files.advice import advice

GAINS = [[5e-6, 3e-6], [1e-6, 2e-6]]
A, B = "5e-6,3e-6", "1e-6,2e-6"


@pytest.mark.parametrize(
    ("text", "keyword"),
    [
        (f"x,y,z,L1,L2\n1.5,2,3,{A}\n2.5,2,3,{B}", {"skip_columns": ["x", "y", "z"]}),
        (f"x,y,id,red,blue\n1.5,2,7,{A}\n2.5,2,9,{B}", {"skip_columns": ["x", "y", "id"]}),
        (f"PD,time_s,red,blue\nnear,0.1,{A}\nfar,0.2,{B}", {"skip_columns": ["time_s"]}),
        (f"PD1,{A}\nPD2,{B}\nx,1.5,2.5", {"skip_rows": ["x"]}),
        (f",a,b\nnoise floor,1e-7,1e-7\nnear,{A}\ndark corner,{B}", {"skip_rows": ["noise floor"]}),
        (f"near,{A}\nfar,{B}\nTotal,6e-6,5e-6", {"skip_rows": ["Total"]}),
        (f"x,L1,L2,y\n1.5,{A},2\n2.5,{B},2", {"skip_columns": ["x", "y"]}),
        ("L1,distance (m),L2\n5e-6,2.5,3e-6\n1e-6,2,2e-6", {"skip_columns": ["distance (m)"]}),
        (f"red,blue,posX,rx_y\n{A},1,2\n{B},1,3", {"skip_columns": ["posX", "rx_y"]}),
        (f"x1,x2,x\n{A},1\n{B},3", {"skip_columns": ["x"]}),
        (f"B,Y,x,y\n{A},1,2\n{B},1,3", {"skip_columns": ["x", "y"]}),
        (f"LED 1,LED 2,noise\n{A},1e-7\n{B},1e-7", {"skip_columns": ["noise"]}),
        (f"L1,L2,dark current\n{A},1e-7\n{B},1e-7", {"skip_columns": ["dark current"]}),
        (f"red,blue,Total\n{A},8e-6\n{B},3e-6", {"skip_columns": ["Total"]}),
        (f"L1,L2,=SUM(A2:B2)\n{A},8e-6\n{B},3e-6", {"skip_columns": ["=SUM(A2:B2)"]}),
        (f"door,desk,=SUM(A2:B2)\n{A},8e-6\n{B},3e-6", {"skip_columns": ["=SUM(A2:B2)"]}),
        (f"L1,L2,= total\n{A},8e-6\n{B},3e-6", {"skip_columns": ["= total"]}),
        (f"L1,L2,=x\n{A},0.002\n{B},0.004", {"skip_columns": ["=x"]}),
        (f"red,blue,time\n{A},12:00:01\n{B},12:00:02", {"skip_columns": ["time"]}),
        (f"red,blue,x\n(W/W),(W/W),(m)\n{A},1\n{B},3", {"skip_columns": ["x"]}),
        (f"red,blue,x\n{A},1,near\n{B},3,far", {"skip_columns": ["x"]}),
        (f"# L1,L2,x,y\n{A},1,2\n{B},1,3", {"skip_columns": ["x", "y"]}),
        ("LED 1 LED 2 x (m)\n5e-6 3e-6 1.5\n1e-6 2e-6 2", {"skip_columns": ["x (m)"]}),
        (f'{{"columns": [0, 1, "t"], "data": [[{A}, 1], [{B}, 2]]}}', {"skip_columns": ["t"]}),
        (
            '[{"a": 5e-6, "b": 3e-6, "z": 1}, {"a": 1e-6, "b": 2e-6, "z": 1}]',
            {"skip_columns": ["z"]},
        ),
        (f"1,4,{A}\n2,9,{B}", {"label_columns": 2}),
        (f"Lab\n\n# note\n450,520\n{A}\n{B}\nMeasured twice", {"header_rows": 2}),
        (f"2\n2\n{A}\n{B}", {"header_rows": 2}),
        (f"leds\n2\ngains\n{A}\n{B}\nthe end", {"header_rows": 3}),
        ("gains (x 1e-6)\n5,3\n1,2", {"scale": 1e-6}),
        ("gains x 10^6\n5,3\n1,2", {"scale": 1e-6}),
        ("gains \N{MULTIPLICATION SIGN}10⁻⁶\n5,3\n1,2", {"scale": 1e-6}),
        ("Gains, in nW/W\n5000,3000\n1000,2000", {"scale": 1e-9}),
        ("scale = 5e-7\n10,6\n2,4", {"scale": 5e-7}),
        ('{"scale": 0.000001, "H": [[5, 3], [1, 2]]}', {"scale": 1e-6}),
        (",PD1,PD2\nLED1,5e-6,1e-6\nLED2,3e-6,2e-6", {"transpose": True}),
        (f'{{"x": [1, 2], "H": [[{A}], [{B}]]}}', {"variable": "H"}),
        (f">> disp(H)\n{A}\n{B}\n>> disp(G)\n{B}\n{A}", {"variable": "unnamed"}),
    ],
)
def test_the_first_advice_gives_the_matrix(saved, text, keyword):
    assert advice(saved(text))[0] == keyword
    assert_allclose(owc.read_channel(saved(text), **keyword), GAINS, rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"5e-6\n{A}\n{B}", "line 1, column 2 is empty"),
        (f"5e-6,3O-6\n{B}", "not a number"),
        (f"{A}\nsecond room\n{B}", "line 2"),
        ("rx,tx,gain\n1,1,1\n1,2,0.5\n2,1,0.5\n2,2,1", "pivot"),
        ("PD1,LED1,1\nPD1,LED2,0.5\nPD2,LED1,0.5\nPD2,LED2,1", "pivot"),
        ("1,1,5e-6\n1,2,3e-6\n2,1,1e-6\n2,2,2e-6", "pivot"),
        ("1.5;2,5\n3;4", "one mark"),
        ('{"L1": [5e-6, 1e-6], "L2": [3e-6, 2e-6]}', "no list of rows"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 0.5\n2 2 0.5", "Matrix Market"),
        ("\\begin{bmatrix}\n5 & 3 \\\\\n1 & 2\n\\end{bmatrix}", "LaTeX"),
        ("H <- matrix(c(5, 1,\n3, 2,\n4, 6), 2)", "R code"),
        ('  [,1]\n[1,] 5\n [ reached getOption("max.print") -- omitted 9 rows ]', "left out"),
    ],
)
def test_no_keyword_is_offered_where_none_gives_the_matrix(saved, text, message):
    with pytest.raises(ValueError, match=message):
        owc.read_channel(saved(text))
    assert advice(saved(text)) == []


def test_no_factor_is_offered_for_columns_in_different_units(saved):
    assert advice(saved("a (mW/W),b (uW/W)\n5,3")) == [{"scale": 1}]


@pytest.mark.parametrize(
    "heading",
    ["C,D", "R,Y", "x1,x2", "T 1,T 2", "LED C,LED D", "LED 1 (x 2 m),LED 2 (x 3 m)", "red,blue"],
)
def test_leds_are_not_taken_for_positions(saved, heading):
    assert_allclose(owc.read_channel(saved(f"{heading}\n{A}\n{B}")), GAINS)


def test_a_title_is_not_taken_for_headings(saved):
    assert_allclose(owc.read_channel(saved("Gains at height\n5 3 2")), [[5, 3, 2]])


def test_one_keyword_does_not_silence_another_question(saved):
    path = saved(f"x,y,L1,L2\n1.5,2,{A}\n2.5,2,{B}")
    assert advice(path, label_columns=1)[0] == {"skip_columns": ["y"]}
    for keyword in {"label_columns": 0}, {"skip_columns": []}:
        assert owc.read_channel(path, **keyword).shape == (2, 4)


def test_skipped_columns_lose_their_names_too(saved):
    found = read_labelled(saved(f"PD,a,b,x\nnear,{A},1\nfar,{B},2"), skip_columns="x")
    assert (found.detectors, found.leds) == (("near", "far"), ("a", "b"))


@pytest.mark.parametrize(
    ("keyword", "message"),
    [
        ({"skip_columns": ["X"]}, r"some columns, not all, of \['a', 'x'\]"),
        ({"skip_rows": ["Noise"], "skip_columns": []}, "some rows"),
        ({"skip_rows": 1, "skip_columns": []}, "some rows"),
        ({"skip_columns": ["a", "x"]}, "not all"),
        ({"skip_columns": 2}, "some columns"),
        ({"header_rows": 3}, "left below header_rows"),
        ({"label_columns": 2}, "none is left"),
        ({"delimiter": "\n"}, "one character"),
        ({"decimal": ";"}, "decimal='.' or decimal=','"),
    ],
)
def test_a_wrong_keyword_is_refused(saved, keyword, message):
    with pytest.raises(ValueError, match=message):
        owc.read_channel(saved(f"a,x\n{A}\n{B}"), **keyword)


def test_an_index_is_dropped_only_beside_gains_below_a_hundredth(saved):
    assert_allclose(owc.read_channel(saved("1,0.0099\n2,0.005")), [[0.0099], [0.005]])
    assert advice(saved("1,0.01\n2,0.005")) == [{"label_columns": 1}, {"label_columns": 0}]
    kept = owc.read_channel(saved("1,0.0099\n2,0.005"), label_columns=0)
    assert_allclose(kept, [[1, 0.0099], [2, 0.005]])


@pytest.mark.parametrize(
    ("text", "variable"),
    [
        (f">> disp(near)\n{A}\n>> disp(far)\n{B}", "all rows"),
        (f">> disp(H(1:2,:))\n{A}\n{B}\n>> disp(H(3,:))\n{B}", "all rows"),
    ],
)
def test_rows_from_unlike_commands_are_joined_on_request(saved, text, variable):
    assert {"variable": variable} in advice(saved(text))
    assert_allclose(owc.read_channel(saved(text), variable=variable)[:2], GAINS)


def test_a_lone_one_beside_small_gains_may_be_an_index(saved):
    assert advice(saved("1,0.0,5e-6"))[0] == {"label_columns": 1}
