"""Runs the benchmark's own functions on any checkout of the package, to set two side by side."""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, redirect_stdout
from pathlib import Path
from typing import TypeVar

_Result = TypeVar("_Result")


class Checkout:
    """A process that imports `rrrt_ros` from the folder `root`. Tables head it with `name`."""

    def __init__(self, name: str, root: Path) -> None:
        if not (root / "rrrt_ros" / "__init__.py").is_file():
            sys.exit(f"{root} is not a checkout of rrrt_ros")
        self.name, self.root = name, root.resolve()
        self._process = subprocess.Popen(
            [sys.executable, __file__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": str(self.root)},
        )

    def call(self, function: Callable[..., _Result], *args: object) -> _Result:
        """The result of `function(*args)` in that process.

        The function is at the top level of a module in this folder, which imports only what both
        checkouts have. Arguments and result are pickled, so they are plain data and paths.
        """
        pickle.dump((function, args), self._process.stdin)
        self._process.stdin.flush()
        try:
            return pickle.load(self._process.stdout)
        except EOFError:
            sys.exit(f"{function.__name__} failed in {self.root}")

    def close(self) -> None:
        """End the process."""
        self._process.communicate()


@contextmanager
def opened(baseline: Path | None) -> Iterator[list[Checkout]]:
    """The `baseline`, if there is one, and last this checkout."""
    roots = {"baseline": baseline, "now": Path(__file__).resolve().parents[2]}
    with ExitStack() as stack:
        yield [stack.enter_context(closing(Checkout(*each))) for each in roots.items() if each[1]]


def _serve() -> None:
    from rrrt_ros.threads import use_one_blas_thread

    use_one_blas_thread()  # before anything imports numpy
    warnings.filterwarnings("ignore", ".*grey 205")  # true of the depot map, and harmless here
    requests, answers = sys.stdin.buffer, sys.stdout.buffer
    with redirect_stdout(sys.stderr):
        while requests.peek(1):
            function, args = pickle.load(requests)
            pickle.dump(function(*args), answers)
            answers.flush()


if __name__ == "__main__":
    _serve()
