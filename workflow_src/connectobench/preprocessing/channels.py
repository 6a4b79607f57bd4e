"""Choosing a recording's scalp channels, and checking that they hold EEG."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from connectobench.datasets.base import Signal
from connectobench.errors import InputError, listing
from connectobench.preprocessing.montage import (
    anatomical_order,
    false_friends,
    read_montage,
    standard_names,
)
from connectobench.preprocessing.settings import Preprocessing

MAX_CHANNELS = 512
# Bounds on the median change between samples: wide for EEG, narrow for a factor of 1000.
PLAUSIBLE_STEP_UV = (0.02, 500.0)


def scalp_channels(signal: Signal, settings: Preprocessing) -> tuple[Signal, list[str]]:
    """The chosen scalp channels under standard names, in anatomical order, and the rest's labels.

    A channel is scalp only if the montage knows it, so no eye, heart or trigger channel can carry
    the label into a model.
    """
    montage = read_montage(settings.montage)
    names = standard_names(signal.channels, montage)
    unwanted = standard_names(settings.drop_channels, montage)
    unwanted += false_friends(names) if settings.montage is None else []
    present = [name for name in names if name in montage and name not in unwanted]
    chosen = present
    if settings.channels is not None:
        chosen = [
            name for name in standard_names(settings.channels, montage) if name not in unwanted
        ]
    _require_usable(signal, chosen, present)
    chosen = anatomical_order(chosen, montage)
    rows = [names.index(name) for name in chosen]
    dropped = [label for row, label in enumerate(signal.channels) if row not in rows]
    bad = tuple(standard_names(signal.marked_bad, montage))
    scalp = replace(signal, channels=tuple(chosen), values=signal.values[rows], marked_bad=bad)
    _require_finite(scalp)
    if not scalp.is_shipped:
        _require_microvolts(scalp)
    return scalp, dropped


def reference_signal(signal: Signal, settings: Preprocessing) -> np.ndarray:
    """The mean of the reference channels, which need not be on the scalp."""
    montage = read_montage(settings.montage)
    names, wanted = (
        standard_names(each, montage) for each in (signal.channels, settings.reference)
    )
    if missing := [name for name in wanted if name not in names]:
        raise InputError(
            f"{signal.source}: has no channel {listing(missing)} to use as the reference; it has "
            f"{listing(names, most=70)}. Correct `reference`."
        )
    chosen = replace(
        signal, channels=tuple(wanted), values=signal.values[list(map(names.index, wanted))]
    )
    _require_finite(chosen)
    return chosen.values.mean(axis=0)


def require_same_channels(sources: Mapping[str, Sequence[str]]) -> None:
    """Filling in for absent channels would let a model tell recordings apart by their cap."""
    everywhere = set.intersection(*map(set, sources.values()))
    anywhere = set.union(*map(set, sources.values()))
    for source, channels in sources.items():
        if lacking := sorted(anywhere - set(channels)):
            uneven = ", ".join(sorted(anywhere - everywhere))
            raise InputError(
                f"{source}: lacks {listing(lacking)}, which other recordings have. To use the "
                f"common channels, set `drop_channels: [{uneven}]`."
            )


def _require_usable(signal: Signal, chosen: list[str], present: list[str]) -> None:
    if missing := [name for name in chosen if name not in present]:
        raise InputError(
            f"{signal.source}: has no scalp channel {listing(missing)}. Remove it from `channels`."
        )
    if len(chosen) < 2:
        raise InputError(
            f"{signal.source}: fewer than two of its channels ({listing(signal.channels)}) are "
            "known scalp electrodes. Give their positions in a `montage` file, or name a cap of "
            "MNE's, as in `montage: mne:GSN-HydroCel-257`."
        )
    if len(chosen) > MAX_CHANNELS:
        raise InputError(
            f"{signal.source}: more than the limit of {MAX_CHANNELS} channels. "
            "Choose some with `channels`."
        )
    counts = Counter(present) | Counter(chosen)
    if twice := sorted({name for name in chosen if counts[name] > 1}):
        raise InputError(
            f"{signal.source}: more than one channel is {listing(twice)}. "
            "Rename one, or list the name under `drop_channels`."
        )


def _require_finite(signal: Signal) -> None:
    finite = np.array([np.isfinite(channel).all() for channel in signal.values])
    if not finite.all():
        broken = np.array(signal.channels)[~finite]
        raise InputError(
            f"{signal.source}: NaN or infinite values in {listing(broken)}. Repair the file, list "
            "those channels under `drop_channels`, or avoid the gap with onset and duration."
        )


def _require_microvolts(signal: Signal) -> None:
    steps = np.abs(
        np.diff(signal.values[:, :: max(1, round(signal.rate_hz / 128))][:, :4000].astype(float))
    )
    if not steps.any():
        return
    typical = float(np.median(steps[steps > 0]))
    if not PLAUSIBLE_STEP_UV[0] <= typical <= PLAUSIBLE_STEP_UV[1]:
        raise InputError(
            f"{signal.source}: changes by {typical:.3g} µV between samples, which is not EEG. "
            "Its unit is probably missing or wrong: set `unit` to V, mV or uV for files that state "
            "none, or correct the file."
        )
