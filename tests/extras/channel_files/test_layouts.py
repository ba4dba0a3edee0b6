"""Tables whose headings, labels or settings could pass for gains, or gains for them."""

import pytest
from numpy.testing import assert_array_equal

import owc_core as owc
from tests.extras.channel_files.advice import advice

SMALL, UNIT, WHOLE = [[5e-6, 3e-6], [1e-6, 2e-6]], [[0.5, 0.3], [0.1, 0.2]], [[5, 3], [1, 2]]
COLUMN = [[0.5], [0.25]]


@pytest.mark.parametrize(
    ("text", "gains"),
    [
        # Headings that spaces tear.
        ("PD LED at x=1 LED at x=2\n1 5 3\n2 1 2", WHOLE),
        ("PD  LED at x=1  LED at x=2\n1  5  3\n2  1  2", WHOLE),
        ("LED at x=1 LED at x=2\n1 5 3\n2 1 2", WHOLE),
        ("LED at x=1 LED at x=2\nPD 1 5 3", [[5, 3]]),
        ("Lamp #1 Lamp #2\n1 0.5 0.3\n2 0.1 0.2", UNIT),
        ("PD front left back left\n1 5 3\n2 1 2", WHOLE),
        ("id L1 L2\nDetector 1 0.5 0.3", UNIT[:1]),
        ("L1 L2 note\n0.5 0.3 partly blocked\n0.1 0.2 ok", UNIT),
        ("          L1  L2\ndetector\n0          5   3\n1          1   2", WHOLE),
        # LEDs whose names resemble quantities.
        ("Y,R\n0.5,0.3\n0.1,0.2", UNIT),
        ("A,D\n5,3\n1,2", WHOLE),
        ("Y\n0.5\n0.25", COLUMN),
        ("position 1\n0.5\n0.25", COLUMN),
        ("PD,L1,LED at x=2\n1,5,3\n2,1,2", WHOLE),
        ("mean A,mean B\n0.5,0.3\n0.1,0.2", UNIT),
        ("window,desk lamp\n5e-6,3e-6\n1e-6,2e-6", SMALL),
        ("LED1,LED2,window\n5e-6,3e-6,4e-5", [[5e-6, 3e-6, 4e-5]]),
        ("Spot,Tx A,north,T\n9,3,2,1", [[9, 3, 2, 1]]),
        ("LED1,LED2,door,window\n5,3,2,1", [[5, 3, 2, 1]]),
        ("L1 dark red\nnear 5 3\nfar 1 2", WHOLE),
        ("Position A,\n0.5,0.3\n0.1,0.2", UNIT),
        ("IR,LED1,LED2\n9,3,1", [[9, 3, 1]]),
        ("Gain versus distance\n0.5 0.3\n0.1 0.2", UNIT),
        ("# distance sweep\n0.5 0.3\n0.1 0.2", UNIT),
        # Labels.
        (",0,1\n0E+00,5e-6,3e-6\n1E+00,1e-6,2e-6", SMALL),
        ("0°,0.5,0.3\n15°,0.1,0.2", UNIT),
        ("1st 0.5 0.3\n2nd 0.1 0.2", UNIT),
        ('"","a","b"\n"#1",0.5,0.3\n"#2",0.1,0.2', UNIT),
        ("PD 1 left 0.5 0.3 partly blocked\nPD 2 left 0.1 0.2 ok", UNIT),
        ("V1\n1\t0.5\n2\t0.25", COLUMN),
        ("PD,a,b\n1.000e+00,0.5,0.3\n2.000e+00,0.1,0.2", UNIT),
        ("# PD,a,b\n1.000e+00,0.5,0.3\n2.000e+00,0.1,0.2", UNIT),
        ("| Sensor | 0 | 1 |\n|---|---|---|\n| near | 5 | 3 |", [[5, 3]]),
        (",PD,0\n0,0,0.5\n1,1,0.25", COLUMN),
        ("L1 L2\nPD 1 left 5 3", [[5, 3]]),
        (",0,1\n17,5e-6,3e-6\n12,1e-6,2e-6", SMALL),
        ("Detector,0\n101,0.5\n102,1.0", [[0.5], [1]]),
        ("PD1 = 0.5 0.3\nPD2 = 0.1 0.2", UNIT),
        ("PD/LED front left back left\nPD 1 5 3", [[5, 3]]),
        # Notes beside a single column.
        ("PD1,0.5,blocked\nPD2,0.25,ok", COLUMN),
        ("PD1,0.5,blocked\nPD2,0.25,", COLUMN),
        ("PD H note\nPD1 0.5 ok\nPD2 0.25 dim\n\nn = 5 repeats", COLUMN),
        ("gain,note\n8,ok\n3,", [[8], [3]]),
        ("gain\n0,ok\n4,ok\n2,", [[0], [4], [2]]),
        ("LED 1 note\n0 ok\n0.5 ok", [[0], [0.5]]),
        # Settings.
        ("sigma 1e-07\nid 1 2\nPD1 0.5 0.3\nPD2 0.1 0.2", UNIT),
        ("FOV,60,\n\n0.5,0.3,ok\n0.1,0.2,ok", UNIT),
        ("height,0.85,,\n5,3,1,2", [[5, 3, 1, 2]]),
        ("Room;3;\nleds;4;\n\nPD1;0,5;0,3\nPD2;0,1;0,2", UNIT),
        ("sigma,1e-07\n\nnear,0.5\nfar,0.25", COLUMN),
        ("sigma 1.000E-07\n| a | b |\n|---|---|\n| 5 | 3 |\n| 1 | 2 |", WHOLE),
        (",operator,Ann\n,1,0.8,0.5", [[1, 0.8, 0.5]]),
        ("leds;4\nsigma;1e-7\n\nA;5e-1;ok\nB;25e-2;dim", COLUMN),
        ("LED 1\nPD 0.5\nPD 0.25", COLUMN),
        ("C,0.5\nD,0.25\nE,0.125", [*COLUMN, [0.125]]),
    ],
)
def test_it_is_read_unasked(saved, text, gains):
    assert_array_equal(owc.read_channel(saved(text)), gains)


@pytest.mark.parametrize(
    ("text", "keyword", "gains"),
    [
        # An unknown word among LEDs, with numbers unlike theirs.
        ("L1,L2,Abstand\n0.5,0.3,2.15\n0.1,0.2,3.15", {"skip_columns": ["Abstand"]}, UNIT),
        ("L1,L2,r\n5,3,1.25\n1,2,2.25", {"skip_columns": ["r"]}, WHOLE),
        ("red,blue,r\n5e-6,3e-6,0.25\n1e-6,2e-6,0.5", {"skip_columns": ["r"]}, SMALL),
        ("red,blue,r\n0.5,0.3,1.25\n0.1,0.2,2.5", {"skip_columns": ["r"]}, UNIT),
        ("Abstand,a,b\n2.15,5e-6,3e-6\n3.15,1e-6,2e-6", {"skip_columns": ["Abstand"]}, SMALL),
        ("r,L1,L2\n0.25,0.5,0.3\n0.5,0.1,0.2", {"skip_columns": ["r"]}, UNIT),
        ("A,B,D\n5e-6,3e-6,2.5\n1e-6,2e-6,3.5", {"skip_columns": ["D"]}, SMALL),
        ("LED A,LED B,Y\n5,3,2.5\n1,2,1.5", {"skip_columns": ["Y"]}, WHOLE),
        ("Y,R,x,y\n5,3,1,2\n1,2,1,3", {"skip_columns": ["x", "y"]}, WHOLE),
        ("LED x y\n0.5 1 2\n0.25 1 3", {"skip_columns": ["x", "y"]}, COLUMN),
        ("D,R,G\n2.5,5,3\n3.5,1,2", {"skip_columns": ["D"]}, WHOLE),
        ("Var1,Y\n0.5,1.5\n0.25,1.5", {"skip_columns": ["Y"]}, COLUMN),
        ("door,window,T\n5e-6,3e-6,21.5\n1e-6,2e-6,22", {"skip_columns": ["T"]}, SMALL),
        ("d,h\n1.5,0.5\n2.5,0.25", {"skip_columns": ["d"]}, COLUMN),
        ("a,b,FOV\n5,3,60\n1,2,60", {"skip_columns": ["FOV"]}, WHOLE),
        ("near,noise\n0.5,1e-7\n0.25,1e-7", {"skip_columns": ["noise"]}, COLUMN),
        ("# R G z\n5 3 0.85\n1 2 0.85", {"skip_columns": ["z"]}, WHOLE),
        ("# LED 1 LED 2 x\n5 3 0.85\n1 2 0.85", {"skip_columns": ["x"]}, WHOLE),
        ("front left back left x\n5 3 1.5\n1 2 2.5", {"skip_columns": ["x"]}, WHOLE),
        ("x front left back left\nA 1.5 5 3\nB 2.5 1 2", {"skip_columns": ["x"]}, WHOLE),
        (
            "front left  back left  r\n5e-6  3e-6  1.5\n1e-6  2e-6  2.5",
            {"skip_columns": ["r"]},
            SMALL,
        ),
        # Wavelengths and serial numbers.
        ("450,520\n0.5,0.3\n0.1,0.2", {"header_rows": 1}, UNIT),
        ("450,520,630\n5,3,1", {"header_rows": 1}, [[5, 3, 1]]),
        ("Lab gains\n450\n0.5\n0.25", {"header_rows": 2}, COLUMN),
        ("name,12,17\nnear,0.5,0.3\nfar,0.1,0.2", {"header_rows": 1}, UNIT),
        ("PD,450,520\n1,5,3\n2,1,2", {"header_rows": 1}, WHOLE),
        ("101,0.5,0.3\n104,0.1,0.2", {"label_columns": 1}, UNIT),
        (",0,1\n1.0,0.5,0.3\n2.0,0.1,0.2", {"label_columns": 1}, UNIT),
        ("L1 L2\n17 5 3\n12 1 2", {"label_columns": 1}, WHOLE),
        ("Rx/Tx,a,b\n17,5,3\n12,1,2", {"label_columns": 1}, WHOLE),
        ("Lab gains\n1 2\n5e-6 3e-6\n1e-6 2e-6", {"header_rows": 2}, SMALL),
        # Labels that end in a number.
        ("LED at x=1 1 3\nLED at x=2 2 0.8", {"label_columns": 2}, [[3], [0.8]]),
        ("PD at x=0.5 0.5 0.3\nPD at x=1.0 0.1 0.2", {"label_columns": 1}, UNIT),
        ("PD LED 1\nPD 1 left 0.5\nPD 2 left 0.25", {"header_rows": 1}, COLUMN),
        ("d = 1.5 0.5 0.3\nd = 2.5 0.1 0.2", {"label_columns": 2}, UNIT),
        # Dashes, which may be units or missing gains.
        ("L1,L2\n-,-\n5,3\n1,2", {"header_rows": 2}, WHOLE),
        (",L1,L2\n,-,-\nPD1,5,3\nPD2,1,2", {"header_rows": 2}, WHOLE),
        # Settings that could be rows with a hole.
        ("height,0.85\nnear,0.5,0.3\nfar,0.1,0.2", {"header_rows": 1}, UNIT),
        ("Room 3\nPD 0.5\nPD 0.25", {"header_rows": 1}, COLUMN),
        ("Room;3\narea;0.0001\n#1;0.5\n#2;0.25", {"header_rows": 2}, COLUMN),
        # Decimal commas in a single column.
        ("LED\n0,5\n0,25", {"decimal": ","}, COLUMN),
        ("8,950E+00\n3,719E+01", {"decimal": ","}, [[8.95], [37.19]]),
    ],
)
def test_its_first_advice_gives_the_matrix(saved, text, keyword, gains):
    assert advice(saved(text))[0] == keyword
    assert_array_equal(owc.read_channel(saved(text), **keyword), gains)


@pytest.mark.parametrize(
    ("text", "keyword", "gains"),
    [
        ("LED at x=1 1 3\nLED at x=2 2 0.8", {"label_columns": 1}, [[1, 3], [2, 0.8]]),
        ("dark,0.5\nlit,0.25", {"header_rows": 0}, COLUMN),
        ("L1,L2,spare\n5,3,2", {"skip_columns": []}, [[5, 3, 2]]),
    ],
)
def test_its_last_advice_keeps_what_are_gains_after_all(saved, text, keyword, gains):
    assert advice(saved(text))[-1] == keyword
    assert_array_equal(owc.read_channel(saved(text), **keyword), gains)


def test_a_word_among_gains_does_not_turn_their_row_into_a_title(saved):
    with pytest.raises(ValueError, match="line 1, column 3 is 'abc'"):
        owc.read_channel(saved("near,0.7,abc,0.2\nfar,0.4,0.3,0.2"))


@pytest.mark.parametrize("text", ["0,\n1,0.5\n2,0.25", "0 abc\n1 0.5", "PD,2.3,e-06\nPD,1.4e-06"])
def test_a_faulty_first_row_is_not_dropped_or_cut(saved, text):
    with pytest.raises(ValueError, match="Cannot read"):
        owc.read_channel(saved(text))


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("FOV 60\n 0\nPD 1 0.42", r"line 1 \(FOV, 60\)"),  # A setting over a numeric heading.
        ("1 2\nL1 L2\n17 4 0", r"line 1 \(1, 2\)"),
        (",450\nnear,abc\nfar,0.5", r"line 1 \(450\)"),  # The first gain is a word.
        ("a,b\n1,2\nabc,5", "line 3, column 1 is 'abc'"),
        ("0,1,\n1.0,0.5,0.3", r"line 1 \(0, 1\)"),
        ("L1 L2\nPD 1 left 0.5", "line 2 .* may or may not"),  # A torn label hides the hole.
        ("height 0.85\n\nDetector 1\nPD 1 left 0.5", r"line 3 \(Detector, 1\)"),
        ("Detector 1\n17 0.3\n31 0", r"line 1 \(Detector, 1\)"),
        ("FOV\n60\n30", "the column 'FOV'"),
    ],
)
def test_what_would_be_misread_is_asked_about(saved, text, doubt):
    with pytest.raises(ValueError, match=doubt):
        owc.read_channel(saved(text))


def test_headings_count_above_a_row_of_dashes(saved):
    path = saved("L1,L2,x\n-,-,m\n5,3,1.5")
    assert advice(path)[0] == {"header_rows": 2}
    assert advice(path, header_rows=2)[0] == {"skip_columns": ["x"]}


def test_json_with_no_columns_is_refused(saved):
    with pytest.raises(ValueError, match="Cannot read"):
        owc.read_channel(saved('{"columns": [], "data": [[]]}'))


def test_columns_that_only_their_numbers_set_apart_can_be_kept(saved):
    path = saved("L1,L2,spare,x\n5,3,2,1.5")
    assert advice(path)[0] == {"skip_columns": ["spare", "x"]}
    assert_array_equal(owc.read_channel(path, skip_columns=["x"]), [[5, 3, 2]])
