"""Trials cut at a recording's annotations."""

import math
from collections.abc import Iterator, Mapping

from pydantic import PositiveFloat

from connectobench.datasets.base import Entry, Trial
from connectobench.datasets.recordings import Recording
from connectobench.errors import InputError, listing
from connectobench.settings import Settings


class EventTrials(Settings):
    events: dict[str, str] | None = None
    event_offset_s: float = 0.0
    event_duration_s: PositiveFloat | None = None

    def trials_at_events(
        self, recording: Recording, entry: Entry, labels: Mapping[str, str]
    ) -> Iterator[Trial]:
        """A trial per annotation in `labels` that lies wholly within the entry's stretch."""
        marks = sorted(
            (a for a in recording.annotations if a.text in labels), key=lambda a: a.onset
        )
        if not marks:
            present = listing(sorted({mark.text for mark in recording.annotations})) or "none"
            raise InputError(
                f"{recording.path}: has no annotation {listing(labels)}; it has {present}. "
                "Correct `events`."
            )
        sample_s = 1 / recording.rate_hz
        end = min(recording.length * sample_s, entry.onset + (entry.duration or math.inf))
        free_from = -math.inf
        for number, mark in enumerate(marks, start=1):
            onset, duration = (
                mark.onset + self.event_offset_s,
                self.event_duration_s or mark.duration,
            )
            if duration <= 2 * sample_s:
                raise InputError(
                    f"{recording.path}: the annotation '{mark.text}' has no duration. "
                    "Set `event_duration_s`."
                )
            if onset < free_from - sample_s:
                raise InputError(
                    f"{recording.path}: the trial at {onset:g} s overlaps the one before, and "
                    "would leak into it. Shorten `event_duration_s`."
                )
            free_from = onset + duration
            if entry.onset <= onset and free_from <= end + sample_s / 2:
                signal = recording.read(onset, duration)
                yield Trial(entry.session, f"{entry.trial}.{number}", labels[mark.text], signal)
