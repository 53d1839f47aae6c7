"""Seeded history files with the oddities of real exports, and all that reading one gives."""

import csv
import gzip
import io
import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pyarrow
import pyarrow.parquet

TAGS = ["A", "B", "Vazão"]
UNITS = {"kPa", "m3/h"}
ZONE = "Europe/Berlin"
STARTS = [(2026, 3, 17, 20), (2026, 3, 28, 22), (2025, 10, 25, 22), (2026, 2, 3, 1), (2026, 2, 12, 21)]
SPELLINGS = [
    *["%Y-%m-%d %H:%M:%S"] * 4,
    "%Y-%m-%dT%H:%M:%S.%f%z",
    "%Y-%m-%d %H:%M:%S %Z",
    "%d/%m/%Y %H:%M:%S",
    "%m/%d/%Y %-I:%M:%S %p",
    "%d.%m.%y %H:%M",
    "%y/%m/%d %-H:%M:%S",
    "%d-%b-%y %H:%M:%S",
    "%d de março de %Y %H:%M:%S",
    "%H:%M:%S %Y-%m-%d",
    "%Y-%m-%d %I:%M:%S",
    "%d/%m/%Y|%H:%M:%S",
    "%Y-%m-%d 00:00|%H:%M:%S",
    "seconds",
    "milliseconds",
    "serial",
]
ODD_NUMBERS = [
    *["I/O Timeout", "Bad", "", "", " ", "NaN", "null", "inf", "---", "-", "E", "1e", "1e999", "On", "é"],
    *["1_000", "١٢", " 7", "7 ", "+7", "7-", "(7)", "−7", "'7", "1e3", "7.", ".5", "-0", "0", "7 kPa"],
    *["-9999", "32767", "65535", "3276.7", "1e30"],
]
RUINOUS_NUMBERS = ["1,234", "1.234", "1.2.3", "1,5", "1.5", "1,234.5", "7.5 kPa", "+-7"]
ODD_TIMES = ["", "Total", "2026-13-45 10:00", "03/17/2026 10:00", "17/03/2026 10:00", "2026-03-17 10:00 CST"]
ODD_TIMES += ["2026-03-29 02:30", "2026-03-17", " 2026-03-17 1:00 ", "2026-03-17 24:00Z", "1773752400"]
ODD_LINES = [
    "",
    " ",
    ",,,",
    ";;;",
    "Logger restarted",
    "Statistics",
    'say "a',
    '"a\nb"',
    "\ufeff",
    "\0",
    "a\rb",
]


def odd_file(folder, seed):
    """Its path, the tags' owners, and the options to read it with."""
    chance = random.Random(seed)
    form = chance.choice(["wide"] * 4 + ["long", "long", "by pump", "own times"])
    zone = chance.choice(["UTC", ZONE])
    spelling = chance.choice(SPELLINGS)
    is_parquet = chance.random() < 0.15
    delimiter = chance.choice(",,;\t")
    mark = "," if delimiter != "," and chance.random() < 0.6 else "."
    if is_parquet and chance.random() < 0.7:
        spelling, mark = chance.choice(["naive", "aware"]), None
    heading, rows = _table(chance, form, _times(chance, spelling, zone), mark)
    path = folder / f"{seed}.dat"
    if is_parquet:
        columns = [_typed(chance, cells) for cells in zip(*rows, strict=True)]
        pyarrow.parquet.write_table(pyarrow.table(columns, names=heading), path, row_group_size=50)
    else:
        content = _text(chance, heading, rows, delimiter)
        path.write_bytes(gzip.compress(content) if chance.random() < 0.1 else content)
    options = {"timezone": zone}
    for key, choices in (
        ("date_order", ["day-first", "year-first"]),
        ("hold", [0, 90]),
        ("decimal", ["point"]),
    ):
        if chance.random() < 0.07:
            options[key] = chance.choice(choices)
    return path, dict.fromkeys(TAGS, ("P1", "P2") if form == "by pump" else ("P1",)), options


def _times(chance, spelling, zone):
    """The cells of each row's time."""
    start, step = datetime(*chance.choice(STARTS), tzinfo=UTC), chance.choice([60, 60, 300, 7.0005, 3600])
    moments = [start + timedelta(seconds=step * row) for row in range(chance.randint(90, 200))]
    if (order := chance.random()) < 0.1:
        moments.reverse()
    elif order < 0.15:
        chance.shuffle(moments)
    elif order < 0.25:
        moments += moments[30:70]
    numbers = {
        "seconds": lambda moment: str(int(moment.timestamp())),
        "milliseconds": lambda moment: f"{1000 * moment.timestamp():.1f}",
        "serial": lambda moment: f"{moment.timestamp() / 86_400 + 25_569:.{chance.choice([5, 9])}f}",
        "aware": lambda moment: moment,
        "naive": lambda moment: moment.astimezone(ZoneInfo(zone)).replace(tzinfo=None),
    }
    if spelling in numbers:
        return [[numbers[spelling](moment)] for moment in moments]
    cells = [moment.astimezone(ZoneInfo(zone)).strftime(spelling).split("|") for moment in moments]
    if chance.random() < 0.15:
        chance.choice(cells[20:])[0] = chance.choice(ODD_TIMES)
    if len(cells[0]) == 2 and chance.random() < 0.5:
        for own in cells[chance.choice([42, 43, 74]) :][:5]:
            own[0] = ""
    return cells


def _table(chance, form, times, mark):
    odd_share, digits = chance.choice([0, 0.01, 0.1]), chance.choice([0, 1, 2, 3, 12])
    odd = ODD_NUMBERS + RUINOUS_NUMBERS * (chance.random() < 0.2)
    if mark == ",":
        odd = [cell.translate(str.maketrans(",.", ".,")) for cell in odd]
    empty_share = {tag: chance.choice([0, 0, 0, 0.05, 0.9]) for tag in [*TAGS, "other"]}

    def number(tag):
        value = round(chance.uniform(-50, 900), digits)
        if chance.random() < empty_share[tag]:
            return mark and ""
        if chance.random() < odd_share:
            return chance.choice(odd if mark else [None, float("nan"), float("inf"), -9999.0])
        return f"{value:.{digits}f}".replace(".", mark) if mark else value

    def quality():
        return chance.choice(["Good"] * 30 + ["Bad", "", "216"])

    clock = (
        ["Date", "Time"] if len(times[0]) == 2 else [chance.choice(["timestamp"] * 5 + ["Time (UTC-03:00)"])]
    )
    if form == "long":
        spread = chance.choice([0, 0, 1])  # each tag at times of its own
        rows = [
            [*own, "$RT_OFF$" if chance.random() < 0.005 else tag, number(tag), quality(), "kPa"]
            for row, own in enumerate(times)
            for place, tag in enumerate([*TAGS, "other"])
            if not spread or row % 4 == place
        ]
        return [*clock, "tag", "value", "quality", "unit"], rows
    if form == "by pump":
        rows = [[*own, pump, *map(number, TAGS)] for own in times for pump in ("P1", "P2", "P3")]
        if chance.random() < 0.3:  # as merged cells are saved
            rows.sort(key=lambda row: row[len(clock)])
            for place, row in enumerate(rows):
                row[len(clock)] *= place % len(times) == 0
        return [*clock, "pump", *TAGS], rows
    if form == "own times":
        rows = [[*times[row], number("A"), *times[row - 1], number("B")] for row in range(1, len(times))]
        return [*clock, "A", *clock, "B"], rows
    rows = [[*own, *map(number, TAGS), quality(), chance.choice(["day", "night"])] for own in times]
    width = len(clock) + len(TAGS) + chance.choice([0, 0, 1, 2])
    return [*clock, *TAGS, "Quality", "Crew"][:width], [row[:width] for row in rows]


def _typed(chance, cells):
    column = pyarrow.array(cells)
    if pyarrow.types.is_string(column.type):
        return chance.choice([column, column.dictionary_encode(), column.cast(pyarrow.large_string())])
    if pyarrow.types.is_floating(column.type):
        return column.cast(chance.choice([pyarrow.float32(), pyarrow.float64(), pyarrow.int32()]), safe=False)
    return column


def _text(chance, heading, rows, delimiter):
    for _ in range(chance.choice([0, 0, 0, 1, 2])):
        words = [f"word{letter}" for letter in "abcdefgh"[: len(heading)]]
        swapped = [*heading[:-2], *heading[:-3:-1]]
        place = chance.choice([10, 42, 74, 106, chance.randrange(len(rows))]) % len(
            rows
        )  # also between batches
        rows.insert(place, chance.choice([heading, swapped, words, rows[place][:-1], [*rows[place], "7"]]))
    if chance.random() < 0.2:
        rows += chance.choice([[["Total", *rows[0][1:]]], [["Statistics"], heading, *rows[:50]], [["End"]]])
    quoting, end = (
        chance.choice([csv.QUOTE_MINIMAL] * 5 + [csv.QUOTE_ALL]),
        chance.choice(["\n", "\r\n", "\r"]),
    )
    tail = [""] * (chance.random() < 0.1)
    written = io.StringIO()
    csv.writer(written, delimiter=delimiter, quoting=quoting, lineterminator="\n").writerows(
        [heading, *(row + tail for row in rows)]
    )
    lines = written.getvalue().replace(delimiter, delimiter + " " * (chance.random() < 0.1)).split("\n")
    for _ in range(chance.choice([0, 0, 0, 1, 2])):
        place = chance.randrange(20, len(lines))
        lines[place] = chance.choice(ODD_LINES) + chance.choice([end, end, ""]) + lines[place]
    text = end.join(lines).removesuffix(end * (chance.random() < 0.3))
    return text.encode(chance.choice(["utf-8"] * 3 + ["utf-8-sig", "utf-16", "cp1252"]), "replace")


def all_of(files, history):
    """Everything that was read, bit for bit."""
    found = [
        (
            {name: [_bits(part) for part in parts] for name, parts in file.series.items()},
            file.notes,
            list(file.words.items()),
            file.units,
            file.offered,
            file.points,
        )
        for file in files
    ]
    if files[0].points is None:
        made = history(files)
        for name in made.series:
            made.hold_over(name, 0, 5.0)
        found += [list(map(_bits, made.blocks([*made.series, "absent"], 50))), made.notes]
    return found


def _bits(records):
    return [array[:].tobytes() for array in (records.times, records.values, records.quality)]
