"""The command line: ``python -m owc_core``."""

import argparse
import re
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from owc_core.running.execution import RunError
from owc_core.running.figures import draw_figures
from owc_core.running.parameters import parse_value


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m owc_core", allow_abbrev=False)
    commands = parser.add_subparsers(dest="command", required=True)
    figures = commands.add_parser("figures", help="redraw the figures", allow_abbrev=False)
    figures.add_argument(
        "names", nargs="*", metavar="NAME", help="a notebook, as 02 or 02_vlc_2x4 (default: all)"
    )
    figures.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="where to write (default: figures/ of the clone, or with -p a new folder in runs/)",
    )
    figures.add_argument(
        "-p",
        dest="parameters",
        nargs=2,
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help="set a notebook parameter, as in -p snr_range_db '[50, 90]'",
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = sys.argv[1:] if arguments is None else arguments
    # The space keeps argparse from taking a number such as -1e-3 for an option.
    options = _parser().parse_args([re.sub(r"^(?=-[\d.])", " ", word) for word in words])
    try:
        changed = {name: parse_value(value) for name, value in options.parameters}
        draw_figures(options.names, options.out, changed)
    except (RunError, ValueError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("error: interrupted", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(main())
