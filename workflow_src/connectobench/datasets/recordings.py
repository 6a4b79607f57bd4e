"""Recording files, through MNE. Only signals and annotations leave this module: headers can
hold personal details."""

import math
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from connectobench.datasets.base import Signal
from connectobench.errors import InputError, listing

Unit = Literal["V", "mV", "uV"]
MICROVOLTS_PER = {"V": 1e6, "mV": 1e3, "uV": 1.0}
MAX_TRIAL_VALUES = 500_000_000
# `read_raw` knows the other formats, but imports all of their readers first.
MNE_READERS = {".edf": "read_raw_edf", ".bdf": "read_raw_bdf", ".raw": "read_raw_egi"}
COMPANION_SUFFIXES = {".vhdr": (".eeg", ".dat", ".vmrk"), ".set": (".fdt",)}
HEADER_SUFFIX = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def companions(file: Path) -> list[Path]:
    """`file` and those beside it that hold part of the same recording."""
    header = file.with_suffix(HEADER_SUFFIX.get(file.suffix.lower(), file.suffix))
    if header != file and header.exists():
        raise InputError(f"{file} is only part of a recording. Name {header.name} instead.")
    others = (file.with_suffix(end) for end in COMPANION_SUFFIXES.get(file.suffix.lower(), ()))
    return [file, *filter(Path.exists, others)]


class Annotation(NamedTuple):
    text: str
    onset: float
    duration: float


@dataclass(frozen=True)
class Recording:
    """An open file. `fetch(start, stop)` reads those samples of all channels, in microvolts."""

    path: Path
    channels: tuple[str, ...]
    rate_hz: float
    length: int
    fetch: Callable[[int, int], np.ndarray]
    annotations: Sequence[Annotation] = ()
    marked_bad: tuple[str, ...] = ()

    def read(self, onset: float = 0.0, duration: float | None = None) -> Signal:
        rate, length = self.rate_hz, self.length
        start = round(onset * rate)
        stop = length if duration is None else start + round(duration * rate)
        # One sample of slack, for durations that were rounded.
        if not 0 <= start < min(stop, length) or stop > length + 1:
            raise InputError(
                f"{self.path}: lasts {length / rate:g} s, but a trial runs from {onset:g} s to "
                f"{stop / rate:g} s. Correct its onset and duration, which are in seconds."
            )
        require_sane_size(self.path, (len(self.channels), stop - start))
        values = self.fetch(start, min(stop, length))
        return Signal(str(self.path), self.channels, rate, values, self.marked_bad)


def require_sane_size(path: Path, shape: Sequence[int]) -> None:
    if math.prod(shape) > MAX_TRIAL_VALUES:
        raise InputError(
            f"{path}: {' x '.join(map(str, shape))} values at once exceed the limit of "
            f"{MAX_TRIAL_VALUES:,}. Cut the recording into shorter trials or files."
        )


def open_recording(path: Path, unit: Unit | None = None) -> Recording:
    """Open a recording. `unit` applies to the channels for which the file states none."""
    import mne

    with reading(path):
        raw = getattr(mne.io, MNE_READERS.get(path.suffix.lower(), "read_raw"))(path)
    return from_mne(path, raw, unit)


def from_mne(path: Path, raw: Any, unit: Unit | None) -> Recording:
    kinds = raw.get_channel_types()
    rows = [row for row, kind in enumerate(kinds) if kind == "eeg"]
    if not rows:
        raise InputError(
            f"{path}: has no EEG channel, only {listing(sorted(set(kinds)))}. "
            "Correct the channel types in the file."
        )
    names = [raw.ch_names[row] for row in rows]
    # MNE takes values without a unit for volts.
    unstated = [raw._orig_units.get(name) == "n/a" for name in names]
    to_microvolts = np.where(unstated, MICROVOLTS_PER[unit or "V"], 1e6)[:, None]

    def fetch(start: int, stop: int) -> np.ndarray:
        with reading(path):
            values = raw.get_data(rows, start, stop)
        values *= to_microvolts
        return values

    annotations = [
        Annotation(
            str(found["description"]).strip(), found["onset"] - raw.first_time, found["duration"]
        )
        for found in raw.annotations
    ]
    rate, bad = float(raw.info["sfreq"]), tuple(raw.info["bads"])
    return Recording(path, _undo_numbering(names), rate, raw.n_times, fetch, annotations, bad)


def _undo_numbering(names: list[str]) -> tuple[str, ...]:
    """MNE renames two channels X to X-0 and X-1, which would pass for unknown ones."""
    stems = [re.sub(r"-[0-9]$", "", name) for name in names]
    repeated = {stem for stem in stems if {f"{stem}-0", f"{stem}-1"} <= set(names)}
    return tuple(stem if stem in repeated else n for stem, n in zip(stems, names, strict=True))


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Keep a parser's messages out of the log, and turn its failures into ours."""
    import mne

    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            # A parser's message quotes the bytes it choked on, which may be a patient's name.
            cause = error if isinstance(error, OSError) else type(error).__name__
            raise InputError(
                f"{path}: cannot be read as a recording ({cause}). It is damaged, cut short or in "
                "an unknown format. Copy it again, or convert it to EDF or FIF."
            ) from None
    if any(re.search("does not match the file size", str(found.message)) for found in caught):
        raise InputError(
            f"{path}: its size does not match its header, so it is probably cut short. "
            "Copy or export it again."
        )
