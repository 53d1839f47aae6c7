"""Reading history files, beside pyarrow and the careful reader alone: python -m benchmarks.reading [YEARS]

Each is read in a process of its own, from the file to the blocks that the analysis takes. The values are random.
"""

import gzip
import re
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow.compute
import pyarrow.csv
import pyarrow.parquet

from collector.files import reader
from collector.files.history import History
from collector.files.options import FileOptions, Wanted

YEAR = 525_600
TAGS = 6


def table(rows, tags=TAGS, start=0):
    chance = np.random.default_rng(start)
    times = np.datetime64("2006-01-01T00:00:00") + 60 * np.arange(start, start + rows)
    values = {f"T{tag}": chance.normal(450, 20, rows).round(2) for tag in range(tags)}
    return pyarrow.table({"time": times, **values})


def text_of(rows):
    sink = pyarrow.BufferOutputStream()
    pyarrow.csv.write_csv(rows, sink)
    return sink.getvalue().to_pybytes().replace(b'"', b"")


def with_words(text):
    lines = text.split(b"\n")
    lines[3000:-1:3000] = [line[:19] + b",I/O Timeout" * TAGS for line in lines[3000:-1:3000]]
    return b"\n".join(lines)


def european(text):
    text = text.translate(bytes.maketrans(b",.", b";,"))
    return re.sub(rb"\n(....)-(..)-(..)", rb"\n\3/\2/\1", text)


def as_long(rows):
    tags = rows.column_names[1:]
    return pyarrow.table(
        {
            "time": np.repeat(rows["time"].to_numpy(), len(tags)),
            "tag": np.tile(tags, len(rows)),
            "value": np.column_stack([rows[tag].to_numpy() for tag in tags]).ravel(),
        }
    )


def read(path, tags, way):
    """Prints the seconds of CPU, and the peak memory in MB."""
    if way == "careful":
        reader._Reader._read_stretch = lambda *_: 0
    names, started = [f"T{tag}" for tag in range(int(tags))], time.process_time()
    if way == "pyarrow":
        pyarrow.csv.read_csv(path, pyarrow.csv.ReadOptions(use_threads=False))
    else:
        wanted, options = Wanted(dict.fromkeys(names, ("P",))), FileOptions()
        history = History(reader.read_files([Path(path)], wanted, options), wanted, options)
        for _ in history.blocks(names, 40_000 * TAGS // len(names)):
            pass
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    print(time.process_time() - started, int(peak) / 1000)


def measured(path, tags=TAGS, way="ours"):
    command = [sys.executable, "-m", "benchmarks.reading", "--read", str(path), str(tags), way]
    return tuple(map(float, subprocess.check_output(command).split()))


def main(years=10):
    with TemporaryDirectory() as name:
        path, year = Path(name) / "history", table(YEAR)
        path.write_bytes(text := text_of(year))
        yardstick = measured(path, way="pyarrow")[0]
        print(f"pyarrow reads a pump-year of minutes in {yardstick:.2f} s")

        def show(title, tags=TAGS, way="ours"):
            seconds, memory = measured(path, tags, way)
            print(f"{title}: {seconds:.2f} s, {seconds / yardstick:.1f} times that, in {memory:.0f} MB")

        show("a pump-year")
        show("  by the careful reader alone", way="careful")
        seconds = year.set_column(0, "time", year["time"].cast(pyarrow.int64()))
        for title, content in (
            ("a row of words in every 3,000", with_words(text)),
            ("day first, with decimal commas", european(text)),
            ("Unix times", text_of(seconds)),
            ("gzip", gzip.compress(text, 1)),
            ("long layout", text_of(as_long(year))),
        ):
            path.write_bytes(content)
            show(f"  {title}")
        pyarrow.parquet.write_table(year, path)
        show("  Parquet")
        for rows in (YEAR // 1000, YEAR // 250):
            path.write_bytes(text_of(table(rows, 1000 * TAGS)))
            show(f"1,000 pumps for {rows} minutes", 1000 * TAGS)
        with path.open("wb") as file:
            for number in range(years):
                own = text_of(table(YEAR, start=number * YEAR))
                file.write(own.partition(b"\n")[2] if number else own)
        show(f"{years} pump-years")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--read"]:
        read(*sys.argv[2:])
    else:
        main(*map(int, sys.argv[1:]))
