"""Smoothing a feature along the windows of one trial: (windows, ...) to the same shape."""

from functools import partial

import numpy as np

MOVING_AVERAGE_WINDOWS = 5


def lds(values: np.ndarray, prior: float, drift: float, backward: bool) -> np.ndarray:
    """Kalman's estimate of a random walk of variance `drift` a step, seen in noise of variance 1.

    It starts from the trial's mean with variance `prior`; `backward` adds Rauch, Tung and
    Striebel's pass.
    """
    states = np.empty(values.shape)
    variances = np.empty(len(values))
    state, variance = values.mean(axis=0), prior
    for step, observed in enumerate(values):
        gain = variance / (variance + 1)
        states[step] = state = state + gain * (observed - state)
        variances[step] = (1 - gain) * variance
        variance = variances[step] + drift
    for step in reversed(range(len(values) - 1)) if backward else ():
        gain = variances[step] / (variances[step] + drift)
        states[step] += gain * (states[step + 1] - states[step])
    return states


def moving_average(values: np.ndarray) -> np.ndarray:
    """The mean of each window and the four before it; the first four stay as they are."""
    span = MOVING_AVERAGE_WINDOWS
    smooth = values.astype(float)
    if len(values) >= span:
        smooth[span - 1 :] = np.lib.stride_tricks.sliding_window_view(values, span, 0).mean(axis=-1)
    return smooth


SMOOTHERS = {
    "lds": partial(lds, prior=0.1, drift=1e-3, backward=True),
    "lds_forward": partial(lds, prior=0.01, drift=1e-4, backward=False),
    "moving_average": partial(moving_average),
}
