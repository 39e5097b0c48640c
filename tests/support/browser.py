"""Opens local pages in headless Chromium, and lists what is wrong with their layout."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
# A wide screen, and about the width of a printed page.
WIDTHS = (1200, 690)
_OFFLINE = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)


def inspect(pages, folder):
    """Return what was found on each page by its file's name, and the console's messages."""
    frames = "".join(
        f'<iframe src="{page.as_uri()}" title="{page.name}" width="{width}"></iframe>'
        for page in pages
        for width in WIDTHS
    )
    script = Path(__file__).with_name("layout_faults.js").read_text(encoding="utf-8")
    host = folder / "host.html"
    host.write_text(f"<!DOCTYPE html><body>{frames}<script>{script}</script>", encoding="utf-8")
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0
    command = [
        CHROMIUM,
        *_OFFLINE.split(),
        *["--no-sandbox"] * as_root,
        "--allow-file-access-from-files",
        "--enable-logging=stderr",
        f"--user-data-dir={folder / 'profile'}",
        "--dump-dom",
        host.as_uri(),
    ]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=False)
    found = re.search("<output>(.*)</output>", done.stdout)
    assert found, done.stderr[-2000:]
    return json.loads(html.unescape(found[1])), re.findall(r":CONSOLE\b.*", done.stderr)
