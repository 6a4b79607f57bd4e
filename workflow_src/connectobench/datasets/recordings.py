"""Recording files, through MNE. Only signals and annotations leave this module: headers can
hold personal details."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from connectobench.datasets.base import Signal
from connectobench.errors import InputError, listing

Unit = Literal["V", "mV", "uV"]
MICROVOLTS_PER = {"V": 1e6, "mV": 1e3, "uV": 1.0}
MAX_TRIAL_VALUES = 500_000_000
COMPANION_SUFFIXES = {".vhdr": (".eeg", ".dat", ".vmrk"), ".set": (".fdt",)}
HEADER_SUFFIX = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}


def companions(file: Path) -> list[Path]:
    """`file` and those beside it that hold part of the same recording."""
    header = file.with_suffix(HEADER_SUFFIX.get(file.suffix.lower(), file.suffix))
    if header != file and header.exists():
        raise InputError(f"{file} is only part of a recording. Name {header.name} instead.")
    others = (file.with_suffix(end) for end in COMPANION_SUFFIXES.get(file.suffix.lower(), ()))
    return [file, *filter(Path.exists, others)]


@dataclass(frozen=True)
class Recording:
    path: Path
    raw: Any
    to_microvolts: np.ndarray

    def read(self, onset: float = 0.0, duration: float | None = None) -> Signal:
        rate, length = float(self.raw.info["sfreq"]), self.raw.n_times
        start = round(onset * rate)
        stop = length if duration is None else start + round(duration * rate)
        # One sample of slack, for durations that were rounded.
        if not start < stop <= length + 1 or start >= length:
            raise InputError(
                f"{self.path}: lasts {length / rate:g} s, but a trial runs from {onset:g} s to "
                f"{stop / rate:g} s. Correct its onset and duration, which are in seconds."
            )
        if (stop - start) * len(self.raw.ch_names) > MAX_TRIAL_VALUES:
            raise InputError(
                f"{self.path}: a trial exceeds the limit of {MAX_TRIAL_VALUES:,} values "
                "(channels times samples). Cut it into trials with onset and duration."
            )
        with _reading(self.path):
            values = self.raw.get_data(start=start, stop=min(stop, length))
        values *= self.to_microvolts[:, None]
        return Signal(str(self.path), tuple(self.raw.ch_names), rate, values)


def open_recording(path: Path, unit: Unit | None = None) -> Recording:
    """Open a recording. `unit` applies to the channels for which the file states none."""
    import mne

    with _reading(path):
        reader = mne.io.read_raw_egi if path.suffix.lower() == ".raw" else mne.io.read_raw
        raw = reader(path)
    kinds = raw.get_channel_types()
    electrodes = [name for name, kind in zip(raw.ch_names, kinds, strict=True) if kind == "eeg"]
    if not electrodes:
        raise InputError(
            f"{path}: has no EEG channel, only {listing(sorted(set(kinds)))}. "
            "Correct the channel types in the file."
        )
    raw.pick(electrodes)
    # MNE takes values without a unit for volts.
    unstated = [raw._orig_units.get(name) == "n/a" for name in raw.ch_names]
    return Recording(path, raw, np.where(unstated, MICROVOLTS_PER[unit or "V"], 1e6))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Keep MNE's messages out of the log, and turn its failures into ours."""
    import mne

    with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
        warnings.simplefilter("always")
        try:
            yield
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
