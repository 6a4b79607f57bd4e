"""Connectivity within one band: windows (N, channels, samples) to (N, channels, channels).

Equation numbers are those of Wu et al. 2024, doi:10.3389/fnins.2023.1345770.
"""

import numpy as np

from connectobench.features.spectral import Band, analytic_signal

TINY = 1e-20


def phase_locking(windows: np.ndarray, rate_hz: float, band: Band) -> np.ndarray:
    """PLV = |mean over t of exp(i(φₘ - φₙ))| (Eq. 1). A flat channel locks with nothing."""
    phasors = analytic_signal(windows, rate_hz, band)
    phasors /= np.maximum(np.abs(phasors), TINY)
    return np.abs(phasors @ phasors.conj().mT) / windows.shape[-1]
