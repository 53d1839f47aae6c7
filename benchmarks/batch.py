"""`analyze` beside pandas, which only reads the file and writes one as large as ours: python -m benchmarks.batch"""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas

from benchmarks import lives
from tests.support.plants import warman_data

YEAR = 525_600

# The copy has our columns, with values of as many digits as ours.
PANDAS = """
import sys, numpy, pandas
frame = pandas.read_csv(sys.argv[1], parse_dates=["time"])
ours = pandas.read_csv(sys.argv[2], nrows=5000).select_dtypes("number")
table = pandas.DataFrame(numpy.resize(ours.to_numpy(), (len(frame), ours.shape[1])), columns=ours.columns)
table.insert(0, "time", frame["time"])
table.assign(pump="P-101", state="running").to_csv(sys.argv[3], index=False)
"""


def write_years(path, years):
    columns = {name: signal["column"] for name, signal in warman_data()["pumps"]["P-101"]["signals"].items()}
    for year in range(years):
        life = lives.simulate(year, life=9000, minutes=1, shape="linear")
        frame = pandas.DataFrame(
            {column: np.resize(life.signals[name], YEAR) for name, column in columns.items()}
        )
        frame.insert(0, "time", np.datetime64("2006-01-01T00:00") + np.arange(year * YEAR, (year + 1) * YEAR))
        frame.to_csv(path, index=False, float_format="%.5g", mode="a", header=not year)


def timed(*arguments):
    """Seconds, and the peak memory in MB."""
    started = time.monotonic()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    peak = 0
    while process.poll() is None:
        status = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()
        peak = int(status[0]) / 1000 if status else peak
        time.sleep(0.02)
    assert process.returncode == 0
    return time.monotonic() - started, peak


def main(years=10):
    with TemporaryDirectory() as name:
        folder = Path(name)

        def analyze(count):
            write_years(folder / f"{count}.csv", count)
            return timed(
                "-m",
                "slurrywatch",
                "analyze",
                lives.PLANT,
                folder / f"{count}.csv",
                "--out",
                folder,
                "--timezone",
                "UTC",
            )

        print(f"--help: {min(timed('-m', 'slurrywatch', '--help')[0] for _ in range(3)):.2f} s")
        ours, memory = analyze(1)
        theirs = timed("-c", PANDAS, folder / "1.csv", folder / "samples.csv", folder / "copy.csv")[0]
        sizes = [(folder / file).stat().st_size / 1e6 for file in ("samples.csv", "copy.csv")]
        print(
            f"a pump-year: {ours:.1f} s and {memory:.0f} MB, against {theirs:.1f} s for pandas: {ours / theirs:.2f}"
        )
        print("  written: {:.0f} MB by us, {:.0f} MB by pandas".format(*sizes))
        if years > 1:
            longer, memory = analyze(years)
            print(f"{years} times the rows: {longer / ours:.1f} times as long, in {memory:.0f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
