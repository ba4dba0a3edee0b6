"""Tables in decibels are asked about, and converted only as the user says."""

import numpy as np
import pytest
from scipy.io import savemat

import owc_core as owc
from owc_core.cli.advice import in_command_words
from owc_core.summary import ChannelSummary

GAINS = np.array([[1e-4, 1e-7], [1e-8, 1e-3]])


@pytest.fixture
def losses(saved):
    return saved("attenuation in dB\nred;blue\n40;70\n80;30")


def test_path_losses_are_asked_about_and_then_converted(losses):
    with pytest.raises(ValueError, match="decibels='optical loss' if it has 50") as asked:
        owc.read_channel(losses)
    assert "-p decibels 'optical loss'" in in_command_words(str(asked.value), ["decibels"])
    np.testing.assert_allclose(owc.read_channel(losses, decibels="optical loss"), GAINS)
    assert owc.read_channel(losses, decibels=False).tolist() == [[40, 70], [80, 30]]


@pytest.mark.parametrize(
    ("decibels", "levels"),
    [
        ("optical loss", 10 * np.log10(1 / GAINS)),
        ("optical gain", 10 * np.log10(GAINS)),
        ("electrical loss", 10 * np.log10(1 / GAINS**2)),
        ("electrical gain", 10 * np.log10(GAINS**2)),
    ],
)
def test_each_kind_of_decibel_gives_the_gains_back(tmp_path, decibels, levels):
    savemat(file := tmp_path / "room.mat", {"H_dB": levels})
    with pytest.raises(ValueError, match="in decibels"):
        owc.read_channel(file)
    np.testing.assert_allclose(owc.read_channel(file, decibels=decibels, scale=2), 2 * GAINS)


@pytest.mark.parametrize(
    "text",
    [
        "# losses in dB\n50 60\n60 50",
        "LED 1 dB,LED 2 dB\n-50,-60\n-60,-50",
        "a,b\n[dB],[dB]\n0.5,0.8\n0.7,0.2",
        "pathloss_db = [50 60; 60 50];",
        '{"unit": "dB", "H": [[50, 60], [60, 50]]}',
    ],
)
def test_decibels_are_noticed_wherever_they_are_stated(tmp_path, text):
    (file := tmp_path / "gains.txt").write_text(text)
    with pytest.raises(ValueError, match="in decibels"):
        owc.read_channel(file)


@pytest.mark.parametrize(
    ("title", "gain"),
    [
        ("gains at 60 dB", 5e-6),
        ("# converted from dB", 5e-6),
        ("gains at 5 dB", 2.5),
        ("snr_db = 60", 2.5),
        ("# SNR (dB): 60", 2.5),
        ("without feedback", 2.5),
    ],
)
def test_other_decibels_leave_the_gains_alone(tmp_path, title, gain):
    (file := tmp_path / "gains.csv").write_text(f"{title}\n{gain},{gain}\n{gain},{gain}")
    assert owc.read_channel(file).tolist() == [[gain, gain]] * 2


@pytest.mark.parametrize("vague", [True, "optical", "loss"])
def test_the_user_must_choose_the_sign_and_the_kind(losses, vague):
    with pytest.raises(ValueError, match="pass decibels='optical loss' or"):
        owc.read_channel(losses, decibels=vague)


def test_the_report_points_out_gains_above_one(losses):
    assert "above 1" in str(ChannelSummary.read(losses, decibels=False).matrix())
    assert "above 1" not in str(ChannelSummary.read(losses, decibels="optical loss").matrix())
