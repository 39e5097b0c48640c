"""The command line: each command parses, calls the library and prints."""

import gc
import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    try:
        # Imported here, so that Ctrl-C is clean even while the libraries load.
        from markovrel.cli.app import run

        return run(sys.argv[1:] if arguments is None else list(arguments))
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130


def program() -> int:
    """Run `main` as a whole process.

    Searching the libraries' objects for garbage, as they load and again at exit, would take a third
    of a short command's time.
    """
    gc.set_threshold(50_000)
    status = main()
    gc.freeze()
    return status
