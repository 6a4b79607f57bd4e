"""From one trial to windows. Each trial is processed alone, so nothing crosses a split."""

import hashlib
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from connectobench.datasets.base import Signal
from connectobench.preprocessing.channels import scalp_channels
from connectobench.preprocessing.filters import filter_and_resample
from connectobench.preprocessing.settings import Preprocessing

# Exporters pad with constant values. A shorter stretch is chance, or a few clipped samples.
PADDING_S = 0.1


@dataclass(frozen=True)
class Prepared:
    """`values` is (windows, channels, samples); `numbers` are their places in the trial."""

    values: np.ndarray
    numbers: np.ndarray
    channels: tuple[str, ...]
    dropped_channels: list[str]
    rejected: dict[str, int]
    checksum: str


def prepare(recorded: Signal, settings: Preprocessing) -> Prepared:
    scalp, dropped = scalp_channels(recorded, settings)
    signal = _without_padding(scalp)
    size = settings.window_samples
    if signal.values.shape[1] < settings.window_s * signal.rate_hz - 0.5:
        empty = np.empty((0, len(signal.channels), size))
        return Prepared(empty, np.arange(0), signal.channels, dropped, {"flat": 0}, checksum(scalp))
    values = filter_and_resample(signal, settings)
    if settings.reference == "average":
        values -= values.mean(axis=0)
    windows = sliding_window_view(values, size, axis=1)[:, ::size].swapaxes(0, 1)
    flat = _flat_windows(signal, np.arange(len(windows)) * size / settings.rate_hz, settings)
    kept = np.flatnonzero(~flat)
    rejected = {"flat": int(flat.sum())}
    return Prepared(windows[kept], kept, signal.channels, dropped, rejected, checksum(scalp))


def checksum(signal: Signal) -> str:
    """Identifies the samples, whatever the file's name or header."""
    return hashlib.sha256(np.ascontiguousarray(signal.values, dtype=np.float32).data).hexdigest()


def _still(signal: Signal) -> np.ndarray:
    """Whether every channel repeats its value, for each step between two samples."""
    return (signal.values[:, 1:] == signal.values[:, :-1]).all(axis=0)


def _without_padding(signal: Signal) -> Signal:
    """Cut constant stretches off both ends, before a filter can smear them into the EEG."""
    least = max(2, round(PADDING_S * signal.rate_hz))
    still = _still(signal)
    # Padding may jump between two levels, so only a run of changes counts as EEG.
    changing = np.flatnonzero(~(still[:-2] | still[1:-1] | still[2:]))
    if not len(changing):
        return replace(signal, values=signal.values[:, :0])
    length = signal.values.shape[1]
    start, stop = changing[0], changing[-1] + 4
    start, stop = (start if start >= least else 0), (stop if length - stop >= least else length)
    return replace(signal, values=signal.values[:, start:stop])


def _flat_windows(signal: Signal, onsets_s: np.ndarray, settings: Preprocessing) -> np.ndarray:
    """Windows in which the whole recording stands still for over a quarter of the time."""
    elapsed = np.concatenate([[0], np.cumsum(_still(signal))]) / signal.rate_hz
    times = np.arange(len(elapsed)) / signal.rate_hz
    still_s = np.interp(onsets_s + settings.window_s, times, elapsed)
    return still_s - np.interp(onsets_s, times, elapsed) > settings.window_s / 4
