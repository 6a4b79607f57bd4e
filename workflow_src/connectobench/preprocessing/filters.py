"""Zero-phase filtering and resampling of (channels, samples) arrays."""

from fractions import Fraction

import mne
import numpy as np
from scipy import signal as dsp

from connectobench.datasets.base import Signal
from connectobench.errors import InputError
from connectobench.preprocessing.settings import Preprocessing

NOTCH_QUALITY = 30


def filter_and_resample(signal: Signal, settings: Preprocessing) -> np.ndarray:
    rate = signal.rate_hz
    low, high = settings.bandpass_hz
    if settings.passband[1] > rate / 2:
        raise InputError(
            f"{signal.source}: recorded at {rate:g} Hz, so it holds nothing above {rate / 2:g} Hz. "
            "Lower the upper edge of `bandpass_hz` to less than that."
        )
    values = np.array(signal.values, dtype=np.float64)
    values -= values.mean(axis=1, keepdims=True)
    if settings.notch_hz and settings.notch_hz < rate / 2:
        values = dsp.filtfilt(*dsp.iirnotch(settings.notch_hz, NOTCH_QUALITY, rate), values)
    if high and high >= rate / 2:
        high = None
    if low or high:
        values = mne.filter.filter_data(values, rate, low, high, copy=False, verbose="error")
    ratio = Fraction(settings.rate_hz / rate).limit_denominator(1000)
    return dsp.resample_poly(values, ratio.numerator, ratio.denominator, axis=1, padtype="reflect")
