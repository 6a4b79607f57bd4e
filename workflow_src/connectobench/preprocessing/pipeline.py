"""From one trial to windows. Each trial is processed alone, so nothing crosses a split."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from connectobench.datasets.base import Signal
from connectobench.preprocessing import repair
from connectobench.preprocessing.channels import reference_signal, scalp_channels
from connectobench.preprocessing.filters import filter_and_resample
from connectobench.preprocessing.montage import read_montage
from connectobench.preprocessing.settings import Preprocessing
from connectobench.preprocessing.trimming import flat_windows, segment, without_padding


@dataclass(frozen=True)
class Prepared:
    """`values` is (windows, channels, samples); `numbers` are their places in the trial."""

    values: np.ndarray
    numbers: np.ndarray
    channels: tuple[str, ...]
    record: dict[str, Any]


def inspect(recorded: Signal, settings: Preprocessing) -> tuple[Signal, dict[str, Any]]:
    """The scalp channels, and what can be told of a trial without processing it."""
    scalp, dropped = scalp_channels(recorded, settings)
    rows = scalp.values.reshape(len(scalp.channels), -1)
    checksum = hashlib.sha256()
    for row in rows:
        checksum.update(row.astype(np.float32).data)
    return scalp, {
        "source": scalp.source,
        "seconds": scalp.values.shape[1] / scalp.rate_hz,
        "recorded_rate_hz": scalp.rate_hz,
        "dropped_channels": ", ".join(dropped),
        "flat_channels": ", ".join(np.array(scalp.channels)[(rows == rows[:, :1]).all(axis=1)]),
        "checksum": checksum.hexdigest(),
    }


def prepare(recorded: Signal, settings: Preprocessing) -> Prepared:
    signal, record = inspect(recorded, settings)
    record |= {"flat": 0, "extreme": 0, "interpolated": "", "eye_components": 0}
    if signal.is_shipped:
        windows = segment(signal, settings).values.swapaxes(0, 1)
        return Prepared(windows, np.arange(len(windows)), signal.channels, record)
    if isinstance(settings.reference, list):
        signal = replace(signal, values=signal.values - reference_signal(recorded, settings))
    signal = segment(without_padding(signal), settings)
    size, step = settings.window_samples, settings.step_samples
    if signal.values.shape[1] * settings.rate_hz / signal.rate_hz <= size - 1:
        empty = np.empty((0, len(signal.channels), size))
        return Prepared(empty, np.arange(0), signal.channels, record)
    values, repairs = _clean(signal, settings)
    windows = sliding_window_view(values, size, axis=1)[:, ::step].swapaxes(0, 1)
    flat = flat_windows(
        signal, np.arange(len(windows)) * step / settings.rate_hz, settings.window_s
    )
    peaks = np.maximum(windows.max(axis=(1, 2)), -windows.min(axis=(1, 2)))
    extreme = ~flat & (peaks > (settings.reject_uv or np.inf))
    kept = np.flatnonzero(~flat & ~extreme)
    record |= repairs | {"flat": int(flat.sum()), "extreme": int(extreme.sum())}
    return Prepared(windows[kept], kept, signal.channels, record)


def _clean(signal: Signal, settings: Preprocessing) -> tuple[np.ndarray, dict[str, Any]]:
    signal = replace(signal, values=filter_and_resample(signal, settings), rate_hz=settings.rate_hz)
    montage = read_montage(settings.montage)
    bad = repair.broken_channels(signal) if settings.interpolate else []
    if bad:
        signal = replace(signal, values=repair.interpolate(signal, bad, montage))
    values, eyes = repair.remove_eyes(signal, montage) if settings.ica else (signal.values, 0)
    if settings.reference == "average":
        values -= values.mean(axis=0)
    return values.astype(np.float32), {"interpolated": ", ".join(bad), "eye_components": eyes}
