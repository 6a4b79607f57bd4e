import numpy as np
import pytest
from scipy import signal

from connectobench.errors import InputError
from connectobench.features.extract import extract
from connectobench.features.settings import FeatureSettings
from connectobench.preprocessing.settings import Preprocessing
from support import BANDS, RATE


@pytest.mark.parametrize("samples", [128, 255, 512])
def test_entropy_agrees_with_scipy(rng, samples):
    windows = rng.normal(5, 10, (3, 4, samples)).astype(np.float32)
    hz, power = signal.periodogram(windows.astype(float), RATE, "hann")
    variance = [power[..., (hz >= lo) & (hz < hi)].sum(-1) * hz[1] for lo, hi in BANDS.values()]
    expected = 0.5 * np.log(2 * np.pi * np.e * np.stack(variance, axis=-1))
    np.testing.assert_allclose(extract("de", windows, RATE, BANDS), expected, atol=1e-4)


def test_a_sine_has_the_entropy_of_its_variance():
    sine = 20 * np.sin(2 * np.pi * 10 * np.arange(256) / RATE)
    alpha = extract("de", sine[None, None], RATE, BANDS)[0, 0, 2]
    assert alpha == pytest.approx(0.5 * np.log(2 * np.pi * np.e * 200), abs=1e-4)


def test_bands_follow_the_filter():
    narrow = Preprocessing(bandpass_hz=(4, 30))
    assert FeatureSettings().bands_within(narrow) == {
        "theta": (4, 8),
        "alpha": (8, 14),
        "beta": (14, 30),
    }
    with pytest.raises(InputError, match="band gamma"):
        FeatureSettings(bands={"gamma": (31, 50)}).bands_within(narrow)


def test_power_density_agrees_with_scipy(rng):
    windows = rng.normal(size=(2, 3, 256))
    hz, power = signal.periodogram(windows, RATE, "hann")
    means = [power[..., (hz >= low) & (hz < high)].mean(-1) for low, high in BANDS.values()]
    expected = 10 * np.log10(np.stack(means, axis=-1))
    np.testing.assert_allclose(extract("psd", windows, RATE, BANDS), expected, atol=1e-4)


def test_band_signals_and_spectra_separate_known_sines():
    time = np.arange(128) / RATE
    sines = np.array([np.cos(2 * np.pi * hz * time + 1) for hz in (2, 4, 10, 20, 49)])
    window = (sines.sum(axis=0) + np.sin(2 * np.pi * 60 * time))[None, None]
    np.testing.assert_allclose(extract("band_signals", window, RATE, BANDS)[0, 0], sines, atol=1e-9)
    ten_hz = np.sqrt(128) / 2 * np.array([np.cos(1), np.sin(1)])
    np.testing.assert_allclose(extract("spectrum", window, RATE, BANDS)[0, 0, 9], ten_hz)
    polar = extract("polar_spectrum", window, RATE, BANDS)[0, 0]
    assert len(polar) == 49
    np.testing.assert_allclose(polar[9], [np.sqrt(128) / 2, 1])
