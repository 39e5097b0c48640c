"""Runs the command line as ``python -m markovrel``."""

import sys

from markovrel.cli import main

if __name__ == "__main__":
    sys.exit(main())
