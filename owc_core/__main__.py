"""The command line: ``python -m owc_core``."""

import argparse
import io
import re
import signal
import sys
from collections.abc import Sequence

from owc_core._support.files import user_path
from owc_core.cli.execution import RunError
from owc_core.cli.figures import draw_figures
from owc_core.cli.parameters import parse_value
from owc_core.cli.report import write_report


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m owc_core", allow_abbrev=False)
    commands = parser.add_subparsers(dest="command", required=True)
    figures = commands.add_parser("figures", help="redraw the figures", allow_abbrev=False)
    figures.add_argument(
        "names", nargs="*", metavar="NAME", help="a notebook, as 02 or 02_vlc_2x4 (default: all)"
    )
    report = commands.add_parser("report", help="report on your own channel", allow_abbrev=False)
    report.add_argument(
        "file", type=user_path, metavar="FILE", help="a matrix, one row per detector"
    )
    report.add_argument("--force", action="store_true", help="replace an earlier report in DIR")
    for command, usual in (figures, "figures/ of the clone, or with -p "), (report, ""):
        command.add_argument(
            "--out",
            type=user_path,
            metavar="DIR",
            help=f"where to write (default: {usual}a new folder in runs/)",
        )
        command.add_argument(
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
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A console that cannot spell a folder's name is no reason to fail.
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if arguments is None else arguments)
    for place in range(2, len(words)):
        # The space keeps argparse from taking a value such as -1e-3 for an option.
        if words[place - 2] == "-p" and re.match(r"-[\d.]", words[place]):
            words[place] = f" {words[place]}"
    options = _parser().parse_args(words)
    try:
        changed = {name: parse_value(value) for name, value in options.parameters}
        if options.command == "figures":
            draw_figures(options.names, options.out, changed)
        else:
            write_report(options.file, options.out, changed, force=options.force)
    except (RunError, ValueError, OSError, KeyboardInterrupt) as error:
        print(f"error: {str(error) or 'interrupted'}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(main())
