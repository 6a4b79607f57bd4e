"""Mumtaz's recordings of depressed patients and healthy controls."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from connectobench.datasets.base import Entry, Index, Trial
from connectobench.datasets.published import Published
from connectobench.datasets.recordings import open_recording

LABELS = {"H": "healthy", "MDD": "mdd"}


class Mumtaz(Published):
    condition: Literal["EC", "EO", "TASK"] = "EC"

    credit = "Mumtaz 2016, doi:10.6084/m9.figshare.4244171.v2, CC BY 4.0"
    where_to_get = "Download it from https://doi.org/10.6084/m9.figshare.4244171.v2."

    def scan(self) -> Index:
        pattern = rf"(?:[0-9]+_)?(H|MDD) +S([0-9]+) +{self.condition}\.edf"
        entries = []
        trials: Counter[str] = Counter()
        for file, match in self.require_files(pattern, f"files like H S1 {self.condition}.edf"):
            group = match[1].upper()
            # Each group counts its subjects from 1.
            subject = f"{group}-S{match[2]}"
            trials[subject] += 1
            entries.append(Entry(subject, "1", str(trials[subject]), LABELS[group], str(file)))
        return Index(entries)

    def load(self, entry: Entry) -> Iterator[Trial]:
        yield entry.as_trial(open_recording(Path(str(entry.file))).read())
