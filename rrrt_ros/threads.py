"""Keep the linear algebra on one thread."""

import os


def use_one_blas_thread() -> None:
    """Ask BLAS for one thread, unless the user has chosen. Call it before numpy is imported.

    Our matrices are tiny, so more threads only spin, and take cores from the other nodes.
    """
    variables = [f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL")]
    if not any(variable in os.environ for variable in variables):
        os.environ.update(dict.fromkeys(variables, "1"))
