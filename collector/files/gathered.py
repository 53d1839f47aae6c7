"""What several files give together, before their records are put in rows."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from pathlib import Path

from collector.files.options import Wanted
from collector.files.owners import owned_name
from collector.files.records import Records, Series, WrittenUnit
from collector.files.text import plain


class Gathered:
    """A series has its tag's name, or its `owned_name` where the rows part a tag among its machines."""

    def __init__(self, files: Sequence[Records], wanted: Wanted) -> None:
        asked = defaultdict(list)  # a long file may spell a tag otherwise
        for tag, owners in wanted.owners.items():
            for name in (tag, *(owned_name(tag, owner) for owner in owners)):
                asked[plain(name)].append(name)
        self.offered = [name for file in files for name in file.offered]
        self.units: list[tuple[Path, int, WrittenUnit]] = [
            (file.path, line, written._replace(tag=tag))
            for file in files
            for written, line in file.units.items()
            for tag in asked.get(plain(written.tag), ())
        ]
        self.notes = [note for file in files for note in file.notes]
        self.words: Counter[tuple[str, str]] = Counter()
        for file in files:
            for (name, word), count in file.words.items():
                self.words[asked.get(plain(name), [name])[0], word] += count
        self.series: dict[str, Series] = {}
        self.tags: dict[str, str] = {}  # by series
        self._parted: set[str] = set()
        for tag, owners in wanted.owners.items():
            owned = [owned_name(tag, owner) for owner in owners]
            if any(name in file.series for name in owned for file in files):
                self._parted.add(tag)
            for name in owned if tag in self._parted else [tag]:
                if any(name in file.series or tag in file.series for file in files):
                    self.tags[name] = tag

    def name_of(self, tag: str, owner: str) -> str:
        """That of a machine's series, whether or not the files have it."""
        return owned_name(tag, owner) if tag in self._parted else tag

    def _parts(self, file: Records, name: str) -> list[Series]:
        return [part for key in dict.fromkeys((self.tags[name], name)) for part in file.series.get(key, ())]
