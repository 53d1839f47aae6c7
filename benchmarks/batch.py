"""`analyze` beside pyarrow, which only reads the file and writes our samples.csv: python -m benchmarks.batch [years]"""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import pandas

from benchmarks import lives
from tests.support.plants import warman_data

YEAR = 525_600
ROUNDS = 7  # a shared machine's speed changes from one process to the next

# Only the read and the write are timed, while `analyze` also pays for starting Python.
ARROW = """
import sys, time, pyarrow, pyarrow.csv
pyarrow.set_cpu_count(1)
ours = pyarrow.csv.read_csv(sys.argv[2])
started = time.process_time()
pyarrow.csv.read_csv(sys.argv[1])
pyarrow.csv.write_csv(ours, sys.argv[3])
print(time.process_time() - started)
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
    """Seconds of CPU, and the peak memory in MB."""
    process, peak = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL), 0
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        status = Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()
        peak = int(status[0]) / 1000 if status else peak
        time.sleep(0.05)
    process.returncode = ended[1]
    assert process.returncode == 0
    return ended[2].ru_utime + ended[2].ru_stime, peak


def main(years=10):
    with TemporaryDirectory() as name:
        folder = Path(name)

        def analyze(count):
            command = "analyze", lives.PLANT, folder / f"{count}.csv", "--out", folder, "--timezone", "UTC"
            return timed("-m", "slurrywatch", *command)

        def arrow():
            files = (folder / file for file in ("1.csv", "samples.csv", "copy.csv"))
            return float(subprocess.check_output([sys.executable, "-c", ARROW, *files]))

        print(f"--help: {min(timed('-m', 'slurrywatch', '--help')[0] for _ in range(3)):.2f} s")
        write_years(folder / "1.csv", 1)
        rounds = [(*analyze(1), arrow()) for _ in range(ROUNDS)]
        ours, memory, theirs = map(median, zip(*rounds, strict=True))
        ratios = ", ".join(f"{each[0] / each[2]:.2f}" for each in rounds)
        print(f"a pump-year: {ours:.1f} s and {memory:.0f} MB, against {theirs:.2f} s for pyarrow")
        print(
            f"  ours over pyarrow: {median(each[0] / each[2] for each in rounds):.2f}, the median of {ratios}"
        )
        if years > 1:
            write_years(folder / f"{years}.csv", years)
            longer, memory = analyze(years)
            print(f"{years} times the rows: {longer / ours:.1f} times as long, in {memory:.0f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
