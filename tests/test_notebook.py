import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from owc_core.notebook import claims, snr_sweep

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("truth", "verdict"),
    [
        (False, "does not hold"),
        ([1, 1, 1, 1], "holds at every SNR plotted"),
        ([0, 0, 0, 0], "holds at no SNR plotted"),
        ([1, 0, 1, 1], "holds only at 0 and 20 to 30 dB"),
    ],
)
def test_a_claim_states_its_range(truth, verdict):
    assert claims({"claim": truth}, [0, 10, 20, 30]).columns["by computation"] == [verdict]


def test_a_sweep_reaches_its_end_despite_rounding():
    assert len(snr_sweep([0, 0.3], 0.1)) == 4
    with pytest.raises(ValueError, match="two ends"):
        snr_sweep([40, 50, 60], 1)


@pytest.mark.parametrize(
    ("factor", "printed", "status", "message"),
    [
        (1.01, "1.5439", 1, "differs from fig06a_vlc_1x4_detector_1.csv"),
        (1.00001, "1.5440", 0, "passed"),
        (1, "1.5449", 1, "mismatch"),
    ],
)
@pytest.mark.long
def test_nbval_fails_on_a_wrong_curve_but_not_on_a_last_digit(
    tmp_path, factor, printed, status, message
):
    shutil.copytree(ROOT / "figures", tmp_path / "figures")
    (tmp_path / "notebooks").mkdir()
    shutil.copy(ROOT / "notebooks" / "conftest.py", tmp_path / "notebooks")
    text = (ROOT / "notebooks" / "04_vlc_1x4.ipynb").read_text()
    # Only the drawn line changes: no printed number gives it away.
    drawn = "plot_asymptotes(first, first_earlier)"
    wrong = f"__import__('dataclasses').replace(first, lower=first.lower * {factor})"
    assert drawn in text
    assert "1.5439" in text
    text = text.replace(drawn, drawn.replace("(first", f"({wrong}")).replace("1.5439", printed)
    (tmp_path / "notebooks" / "copy.ipynb").write_text(text)
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env"]
    run = subprocess.run(
        [*command, "notebooks/copy.ipynb"], cwd=tmp_path, capture_output=True, text=True
    )
    assert run.returncode == status
    assert message in run.stdout
