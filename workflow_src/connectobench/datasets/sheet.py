"""The `sheet` reader: a table with one row per trial."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from connectobench.datasets.arrays import ARRAY_SUFFIXES, ArrayFormat
from connectobench.datasets.base import Entry, Index, Reader, Trial
from connectobench.datasets.events import EventTrials
from connectobench.datasets.recordings import companions, open_recording
from connectobench.datasets.spreadsheet import Spreadsheet, read_spreadsheet
from connectobench.errors import InputError, listing
from connectobench.settings import ConfigPath, portable_path

OPTIONAL = ("session", "trial", "onset", "duration")
MISSING = ("", "na", "n/a", "nan", "#n/a", "null")


class Sheet(Reader, ArrayFormat, EventTrials):
    path: ConfigPath
    encoding: str | None = None

    @property
    def required(self) -> tuple[str, ...]:
        return ("file", "subject") if self.events else ("file", "subject", "label")

    def files(self, entry: Entry) -> list[Path]:
        return companions(Path(str(entry.file)))

    def scan(self) -> Index:
        sheet = read_spreadsheet(self.path, self.required, self.encoding)
        self._refuse_misspelt_columns(sheet.columns)
        notes = [*sheet.notes]
        for column in ("subject", "session", "label"):
            notes += _merge_spellings(sheet, column, self.path)
        entries: dict[int, Entry] = {}
        counts: Counter[tuple[str, str]] = Counter()
        for number, row in sheet.rows.items():
            try:
                entries[number] = self._entry(row, counts)
            except InputError as error:
                raise InputError(f"{self.path}, row {number}: {error}") from None
        self._refuse_repeats(entries)
        return Index(list(entries.values()), notes)

    def load(self, entry: Entry) -> Iterator[Trial]:
        file = Path(str(entry.file))
        is_array = file.suffix.lower() in ARRAY_SUFFIXES
        recording = self.open_array(file) if is_array else open_recording(file, self.unit)
        if self.events:
            yield from self.trials_at_events(recording, entry, self.events)
        else:
            yield entry.as_trial(recording.read(entry.onset, entry.duration))

    def _entry(self, row: dict[str, str], counts: Counter[tuple[str, str]]) -> Entry:
        for column in self.required:
            if row[column].casefold() in MISSING:
                raise InputError(f"the {column} is missing. Fill it in, or delete the row.")
        subject, session = row["subject"], row.get("session") or "1"
        counts[subject, session] += 1
        duration = _seconds(row, "duration")
        if duration == 0:
            raise InputError("the duration is 0. Leave it empty to read to the end of the file.")
        return Entry(
            subject=subject,
            session=session,
            trial=row.get("trial") or str(counts[subject, session]),
            label=None if self.events else row["label"],
            file=str(self._find(row["file"])),
            onset=_seconds(row, "onset") or 0.0,
            duration=duration,
        )

    def _find(self, name: str) -> Path:
        # Some file systems store an accent as a character of its own.
        for spelling in (name, unicodedata.normalize("NFD", name)):
            file = self.path.parent / portable_path(spelling)
            if file.is_file():
                companions(file)
                self.require_description(file)
                return file.parent.resolve() / file.name
        raise InputError(
            f"the file '{name}' does not exist. Paths are relative to {self.path.parent}; "
            "correct the name, or delete the row."
        )

    def _refuse_misspelt_columns(self, columns: list[str]) -> None:
        absent = [name for name in OPTIONAL if name not in columns]
        for column in columns:
            for meant in difflib.get_close_matches(column, absent, n=1, cutoff=0.8):
                raise InputError(
                    f"{self.path}: the column '{column}' would be ignored. Rename it to '{meant}' "
                    "if that is what it holds, or else to something clearly different."
                )

    def _refuse_repeats(self, entries: dict[int, Entry]) -> None:
        """The same samples in two trials could end up on both sides of a split."""
        seen: dict[tuple[str, str, str | None], int] = {}
        for number, entry in entries.items():
            first = seen.setdefault((entry.subject, entry.session, entry.trial), number)
            if first != number:
                raise InputError(
                    f"{self.path}, rows {first} and {number}: both are trial {entry.trial} of "
                    f"subject {entry.subject}, session {entry.session}. Give each its own trial."
                )
        in_time = sorted(entries.items(), key=lambda item: (item[1].file, item[1].onset))
        for (first, early), (second, late) in pairwise(in_time):
            ends_in_time = early.duration and early.onset + early.duration <= late.onset + 1e-6
            if early.file == late.file and not ends_in_time:
                raise InputError(
                    f"{self.path}, rows {first} and {second}: both cover the same part of "
                    f"{early.file}. Delete one, or give each its own onset and duration."
                )


def _merge_spellings(sheet: Spreadsheet, column: str, path: Path) -> list[str]:
    """Make values that differ only in case or spacing one value, and say so."""
    if column not in sheet.columns:
        return []
    spellings: dict[str, Counter[str]] = {}
    for row in sheet.rows.values():
        spellings.setdefault(_folded(row[column]), Counter())[row[column]] += 1
    for row in sheet.rows.values():
        row[column] = spellings[_folded(row[column])].most_common(1)[0][0]
    return [
        f"{path.name}: {listing(map(repr, found))} are read as one {column}, "
        f"'{found.most_common(1)[0][0]}'."
        for found in spellings.values()
        if len(found) > 1
    ]


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())


def _seconds(row: dict[str, str], column: str) -> float | None:
    text = row.get(column, "")
    if text.casefold() in MISSING:
        return None
    if re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", text):
        raise InputError(
            f"the {column} '{text}' could hold a decimal comma or a thousands separator. "
            f"Write {text.replace(',', '.')} or {text.replace(',', '')}."
        )
    if not re.fullmatch(r"\+?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]{1,2})?", text):
        raise InputError(f"the {column} '{text}' is not a number of seconds. Write it like 12.5.")
    return float(text.replace(",", "."))
