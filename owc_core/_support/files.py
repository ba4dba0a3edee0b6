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
    replaced = []
    try:
        with ExitStack() as undo:
            for path, source in sources.items():
                target = Path(os.path.realpath(path))  # A link stays, and its file is renewed.
                target.parent.mkdir(parents=True, exist_ok=True)
                if target.is_file():
                    old = target.replace(target.with_name(f".{target.name}.{os.getpid()}.old"))
                    replaced.append(old)
                    undo.callback(old.replace, target)
                undo.callback(target.unlink, missing_ok=True)
                shutil.copyfile(source, target)
            undo.pop_all()
    except OSError as error:
        locked = isinstance(error, PermissionError)
        cure = "If it is open in another program, close it there." if locked else "Check the path."
        raise type(error)(
            f"Cannot write {path} ({error.strerror}), so no file was changed. {cure}"
        ) from error
    for old in replaced:
        old.unlink()
