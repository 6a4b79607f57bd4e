"""BIDS datasets, through MNE-BIDS."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, Self

from pydantic import model_validator

from connectobench.datasets.base import Entry, Index, Reader, Trial
from connectobench.datasets.events import EventTrials
from connectobench.datasets.recordings import Unit, companions, from_mne, reading
from connectobench.datasets.spreadsheet import read_spreadsheet
from connectobench.errors import InputError, listing, suggest
from connectobench.settings import ConfigPath
from connectobench.text import natural

SUFFIXES = (".edf", ".bdf", ".vhdr", ".set")


class Bids(Reader, EventTrials):
    path: ConfigPath
    label_from: Literal["participants", "task", "events"] = "participants"
    column: str = "group"
    labels: dict[str, str] | None = None
    tasks: list[str] | None = None
    unit: Unit | None = None

    @model_validator(mode="after")
    def _events_go_with_their_source(self) -> Self:
        if (self.label_from == "events") != bool(self.events):
            raise ValueError("`label_from: events` and the key `events` go together. Set both.")
        return self

    def scan(self) -> Index:
        groups = self._groups() if self.label_from == "participants" else {}
        entries, unlabelled, values = [], set(), set()
        trials: Counter[tuple[str, str]] = Counter()
        for file, names in self._recordings():
            subject, session = f"sub-{names['sub']}", names.get("ses", "1")
            trials[subject, session] += 1
            label = None
            if not self.events:
                value = groups.get(subject, "n/a") if groups else names.get("task", "n/a")
                values.add(value)
                if value in ("", "n/a"):
                    unlabelled.add(subject)
                    continue
                label = self.labels.get(value) if self.labels else value
                if label is None:
                    continue
            entries.append(Entry(subject, session, str(trials[subject, session]), label, str(file)))
        for value in self.labels or ():
            if value not in values:
                raise InputError(f"`labels`: no recording has '{value}'. {suggest(value, values)}")
        notes = [f"Left out for lack of a label: {listing(sorted(unlabelled))}."]
        return Index(entries, notes if unlabelled else [])

    def _recordings(self) -> list[tuple[Path, dict[str, str]]]:
        """Raw recordings only: derivatives repeat them under the same names."""
        places = ("sub-*/eeg/sub-*_eeg.*", "sub-*/ses-*/eeg/sub-*_eeg.*")
        files = [
            f for place in places for f in self.path.glob(place) if f.suffix.lower() in SUFFIXES
        ]
        found = []
        for file in sorted(files, key=lambda file: natural(str(file))):
            names = dict(re.findall(r"([a-z]+)-([^_]+)_", file.name))
            if self.tasks is None or names.get("task") in self.tasks:
                if not file.exists():
                    raise InputError(f"{file}: is a link to nothing. Fetch it with `datalad get`.")
                found.append((file, names))
        if not found:
            raise InputError(
                f"{self.path}: holds no recordings like sub-*/eeg/*_eeg.edf, .bdf, .vhdr or .set. "
                "Set `path` to the root of a downloaded BIDS dataset, and check `tasks`."
            )
        return found

    def _groups(self) -> dict[str, str]:
        column = self.column.lower()
        sheet = read_spreadsheet(self.path / "participants.tsv", ["participant_id", column])
        return {row["participant_id"]: row[column] for row in sheet.rows.values()}

    def files(self, entry: Entry) -> list[Path]:
        file = Path(str(entry.file))
        stem = file.name.rpartition("_")[0]
        sidecars = (file.with_name(f"{stem}_{name}.tsv") for name in ("channels", "events"))
        return [*companions(file), *filter(Path.exists, sidecars)]

    def load(self, entry: Entry) -> Iterator[Trial]:
        import mne_bids

        file = Path(str(entry.file))
        with reading(file):
            raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(file, check=False))
        recording = from_mne(file, raw, self.unit)
        if self.events:
            yield from self.trials_at_events(recording, entry, self.events)
        else:
            yield entry.as_trial(recording.read())
