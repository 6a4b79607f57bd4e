from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import expit

from connectobench.explain.base import top_channels
from connectobench.explain.evaluation import balanced_sample
from connectobench.explain.fidelity import fidelity_scores, harmonic
from connectobench.explain.occlusion import Occlusion
from connectobench.explain.probe import Probe
from connectobench.explain.settings import FidelitySettings
from support import planted_windows

WEIGHTS = np.array([0.1, 2.0, -0.5, 1.0])


def logistic_probe():
    def probabilities(inputs):
        positive = expit(inputs["de"][:, :, 0] @ WEIGHTS)
        return np.c_[1 - positive, positive]

    inputs = np.array([1.0, -1.0])[:, None, None] * np.ones((2, 4, 1))
    return Probe(SimpleNamespace(probabilities=probabilities), {"de": inputs}, {"de": 0 * inputs})


def test_harmonic_fidelity_has_its_check_values():
    assert harmonic(0, 0, 0.25) == 0.5
    assert harmonic(0.9 - 0.3, 0.9 - 0.8, 0.25) == pytest.approx(0.58299, abs=5e-6)


def test_scores_follow_the_predicted_class_of_a_known_model(rng):
    probe = logistic_probe()
    chosen = Occlusion().choose(probe, [2], rng)
    assert chosen.tolist() == [[[False, True, False, True]]] * 2
    scores = fidelity_scores(probe, chosen)
    np.testing.assert_allclose(scores["fidelity"], expit(2.6) - expit(-0.4))
    np.testing.assert_allclose(scores["inv_fidelity"], expit(2.6) - expit(3))


def test_sizes_are_the_papers():
    assert FidelitySettings().sizes(62) == [15, 31, 46]


def test_ties_favour_no_channel(rng):
    chosen = top_channels(np.zeros((4000, 4)), [1], rng)
    np.testing.assert_allclose(chosen.mean(axis=(0, 1)), 0.25, atol=0.03)


def test_the_sample_is_balanced_over_classes_and_subjects(rng):
    windows = planted_windows(["de"], count=32)
    windows = windows.select(np.arange(32) % 8 != 1)
    counts = balanced_sample(windows, 16, rng).keys.groupby(["label", "subject"]).size()
    assert counts.tolist() == [2] * 8
