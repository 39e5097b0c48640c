"""Time the reading of parts lists and logs at two sizes, to show that it grows linearly.

    python benchmarks/reading.py [--xlsx]

``--xlsx`` adds the logs as workbooks, which takes some minutes. Times are CPU seconds.
"""

import argparse
import csv
import random
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl

import markovrel as mr
from markovrel.files.tables.reader import Column, read_table

PARTS, LOG_ROWS = (1_000, 10_000), (100_000, 1_000_000)
LOG_COLUMNS = [Column("unit"), Column("failed", "moment"), Column("downtime", "time")]

Rows = Iterable[list[object]]


def parts(count: int) -> Iterator[list[object]]:
    chance = random.Random(1)
    yield ["Part", "Failure rate, FIT", "MTTR (h)", "Supplier"]
    for number in range(count):
        yield [f"p{number}", round(chance.uniform(1, 5000), 1), chance.randint(1, 48), "Müller"]


def log(count: int) -> Iterator[list[object]]:
    chance, moment = random.Random(1), datetime(2020, 1, 1)
    yield ["Unit", "Failed", "Downtime (h)"]
    for _ in range(count):
        moment += timedelta(seconds=chance.randint(1, 300))
        yield [f"u{chance.randrange(500)}", moment, round(chance.expovariate(0.2), 2)]


def write_plain(path: Path, rows: Rows) -> None:
    with path.open("w", encoding="utf-8", newline="") as stream:
        csv.writer(stream).writerows(rows)


def write_european(path: Path, rows: Rows) -> None:
    def spelled(cell: object) -> object:
        if isinstance(cell, datetime):
            return f"{cell:%d.%m.%Y %H:%M:%S}"
        return str(cell).replace(".", ",") if isinstance(cell, float) else cell

    with path.open("w", encoding="cp1252", newline="") as stream:
        csv.writer(stream, delimiter=";").writerows(map(spelled, row) for row in rows)


def write_workbook(path: Path, rows: Rows) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(path)


def load_parts(path: Path, count: int) -> int:
    model = path.with_name("model.yaml")
    names = ", ".join(f"p{number}" for number in range(count))
    model.write_text(f"components: {path.name}\nsystem: {{series: [{names}]}}\n")
    return len(mr.load(model).to_dict()["components"])


def read_log(path: Path, count: int) -> int:
    return len(read_table(path, LOG_COLUMNS))


def seconds(read: Callable[[Path, int], int], path: Path, count: int) -> float:
    """Return the best of three runs, or one run of a large file."""
    times = []
    for _ in range(3 if count < LOG_ROWS[0] else 1):
        start = time.process_time()
        found = read(path, count)
        times.append(time.process_time() - start)
        if found != count:
            raise SystemExit(f"{path.name}: read {found} rows of {count}")
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--xlsx", action="store_true", help="also read the logs as workbooks")
    forms = {"plain.csv": write_plain, "european.csv": write_european}
    every_form = forms | {"workbook.xlsx": write_workbook}
    cases = [
        ("parts, to a model", parts, load_parts, PARTS, every_form),
        ("log rows", log, read_log, LOG_ROWS, every_form if parser.parse_args().xlsx else forms),
    ]
    print("| What | File | Rows | Seconds | Rows | Seconds | Ratio |\n|---|---|" + "--:|" * 5)
    with tempfile.TemporaryDirectory() as folder:
        for what, rows, read, sizes, writers in cases:
            for name, write in writers.items():
                path, times = Path(folder) / name, []
                for count in sizes:
                    write(path, rows(count))
                    times.append(seconds(read, path, count))
                cells = " | ".join(f"{n:,} | {t:.3g}" for n, t in zip(sizes, times, strict=True))
                print(f"| {what} | {name} | {cells} | {times[1] / times[0]:.1f} |", flush=True)


if __name__ == "__main__":
    main()
