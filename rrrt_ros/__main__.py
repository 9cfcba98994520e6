"""`python -m rrrt_ros` is `rrrt`."""

import sys

from rrrt_ros.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
