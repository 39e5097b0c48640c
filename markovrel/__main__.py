"""Runs the command line as ``python -m markovrel``."""

import sys

from markovrel.cli import program

if __name__ == "__main__":
    sys.exit(program())
