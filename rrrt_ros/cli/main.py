"""The entry point, and the one place where errors become exit statuses."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Sequence

from rrrt_ros.errors import InputError, RrrtError
from rrrt_ros.threads import use_one_blas_thread

_COMMANDS = {
    "init": "write a commented scenario to start from",
    "check": "validate a scenario and say what its numbers mean",
    "plan": "plan from the scenario's start to its goal",
    "evaluate": "run the closed loop many times, without ROS",
    "sim": "drive a simulated robot with the ROS nodes",
    "run": "start the ROS nodes for a real robot",
}
_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run `rrrt` and return its exit status."""
    use_one_blas_thread()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            args = _parse(sys.argv[1:] if argv is None else argv)
            return args.run(args)
    except RrrtError as error:
        print(f"rrrt: {error}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, InputError) else _FAILED
    except KeyboardInterrupt:
        print("rrrt: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except BrokenPipeError:  # as in `rrrt check office | head -1`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for the flush at exit
        return _FAILED


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    """Parse the arguments. Only the chosen command is imported, to start quickly."""
    parser = argparse.ArgumentParser(
        prog="rrrt",
        description="Motion planning with the Kalman filter's uncertainty (R-RRT*).",
        epilog="Exit status: 0 done, 1 no plan or goal not reached, 2 bad input.",
    )
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary)
        if name in argv[:1]:
            module = importlib.import_module(f"rrrt_ros.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(argv)


def _show_warning(message: Warning | str, *_origin: object, **_stream: object) -> None:
    print(f"rrrt: warning: {message}", file=sys.stderr)
