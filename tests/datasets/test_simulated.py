import numpy as np
import pytest
from scipy import signal

from connectobench.datasets.simulated import Simulated
from support import simulated_windows


@pytest.fixture(scope="module")
def cohort():
    return simulated_windows(["de", "plv_beta"], n_subjects=6, n_trials=6)


def contrast(cohort, feature, label):
    values, labels = cohort.arrays[feature], cohort.keys["label"]
    return values[labels == label].mean(axis=0) - values[labels == "baseline"].mean(axis=0)


@pytest.mark.parametrize("label", ["occipital_alpha", "frontal_theta"])
def test_the_largest_differences_are_where_the_truth_says(cohort, label):
    channels, bands = cohort.meta["channels"], list(cohort.meta["bands"])
    effects = [effect for effect in Simulated().truth() if effect.label == label]
    power = contrast(cohort, "de", label)
    top = np.transpose(np.unravel_index(np.argsort(-power, axis=None)[:2], power.shape))
    planted = {(effect.channel, effect.band) for effect in effects if not effect.partner}
    assert {(channels[channel], bands[band]) for channel, band in top} == planted
    coupling = contrast(cohort, "plv_beta", label)
    pair = {channels[end] for end in np.unravel_index(coupling.argmax(), coupling.shape)}
    assert [pair] == [{effect.channel, effect.partner} for effect in effects if effect.partner]


def test_the_background_falls_as_one_over_f():
    reader = Simulated(trial_s=60)
    values = next(reader.load(reader.index().entries[0])).signal.values
    hz, power = signal.welch(values, 200, nperseg=400)
    between_rhythms = ((hz >= 1.5) & (hz <= 3)) | ((hz >= 35) & (hz <= 45))
    slope = np.polyfit(np.log(hz[between_rhythms]), np.log(power.mean(0)[between_rhythms]), 1)[0]
    assert -1.5 < slope < -0.7


def test_with_no_effect_the_label_changes_no_sample():
    within, between = Simulated(effect=0), Simulated(effect=0, design="between")
    first, second = within.index().entries[1], between.index().entries[1]
    assert first.label != second.label
    np.testing.assert_array_equal(
        next(within.load(first)).signal.values, next(between.load(second)).signal.values
    )
    assert within.truth() == []
