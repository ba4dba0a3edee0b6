"""Where the notebooks are, and where their results may go."""

import tempfile
import time
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def is_checkout(folder: Path) -> bool:
    """Whether `folder` is a clone of this project."""
    return (folder / "owc_core" / "paper.py").is_file() and (folder / "notebooks").is_dir()


def notebook_folder() -> Path:
    """The notebooks of the clone, or those that were installed with the package."""
    return (_PACKAGE.parent if is_checkout(_PACKAGE.parent) else _PACKAGE) / "notebooks"


def new_run_folder() -> Path:
    """An empty folder in runs/, named by the time."""
    Path("runs").mkdir(exist_ok=True)
    return Path("runs", Path(tempfile.mkdtemp("", time.strftime("%Y%m%d-%H%M%S-"), "runs")).name)


def refuse_committed(out: Path) -> None:
    """Keep a run that is not the paper's away from the committed figures and notebooks."""
    folder = out.resolve()
    committed = folder.name in ("figures", "notebooks") and is_checkout(folder.parent)
    if committed or folder == notebook_folder():
        raise ValueError(f"--out is {out}, which holds committed files; choose another folder.")
