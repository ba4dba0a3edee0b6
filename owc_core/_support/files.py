"""Writing several files so that all of them are renewed, or none."""

import os
import shutil
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path


def user_path(path: str | os.PathLike[str]) -> Path:
    """`path` with a leading ~ expanded, which not every shell does, and no function call."""
    return Path(os.path.expanduser(path))


def copy_together(sources: Mapping[Path, Path]) -> None:
    """Copy each source (a value) to its target (its key). If one fails, the old files come back.

    On Windows a PDF that is open in a viewer cannot be replaced. Its PNG must then not change
    either, or the two would show different results.
    """

    def beside(target: Path, role: str) -> Path:
        return target.with_name(f".{target.name}.{os.getpid()}.{role}")

    # A link stays a link, and the file behind it is renewed.
    sources = {
        key.resolve() if key.is_symlink() and key.is_file() else key: value
        for key, value in sources.items()
    }
    target = Path()
    try:
        with ExitStack() as undo:
            for target, source in sources.items():
                target.parent.mkdir(parents=True, exist_ok=True)
                undo.callback(beside(target, "new").unlink, missing_ok=True)
                shutil.copyfile(source, beside(target, "new"))
            for target in sources:
                if target.is_file():
                    target.replace(beside(target, "old"))
                    undo.callback(beside(target, "old").replace, target)
                beside(target, "new").replace(target)
                undo.callback(target.unlink)
            undo.pop_all()
    except OSError as error:
        locked = isinstance(error, PermissionError)
        cure = "If it is open in another program, close it there." if locked else "Check the path."
        raise type(error)(
            f"Cannot write {target} ({error.strerror}), so no file was changed. {cure}"
        ) from error
    for target in sources:
        beside(target, "old").unlink(missing_ok=True)
