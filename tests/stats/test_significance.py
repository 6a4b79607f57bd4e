import numpy as np
import pandas as pd
import pytest
from scipy import stats

from connectobench.report.overview import cliques
from connectobench.stats.predictions import prediction_table
from connectobench.stats.significance import (
    TOO_FEW,
    against_chance,
    compare_models,
    rank_models,
    signed_rank,
)


@pytest.mark.parametrize("alternative", ["two-sided", "greater"])
@pytest.mark.parametrize(("size", "digits"), [(8, 0), (9, 9), (30, 9), (80, 1)])
def test_the_signed_rank_test_agrees_with_scipy(rng, size, digits, alternative):
    differences = rng.normal(0.5, 2, size).round(digits)
    expected = stats.wilcoxon(differences, alternative=alternative).pvalue
    assert signed_rank(differences, alternative)["p"] == pytest.approx(expected)


def test_effect_size_and_too_few_subjects():
    found = signed_rank(np.array([1.0, -2, 3, 4]))
    assert found["effect_size"] == pytest.approx((8 - 2) / 10)
    assert found["test"] == TOO_FEW and np.isnan(found["p"])


def clinic(calls_ill):
    keys = pd.DataFrame({"subject": map(str, range(24)), "label": ["ill"] * 4 + ["well"] * 20})
    return prediction_table(keys, np.c_[calls_ill, 1 - calls_ill], ["ill", "well"])


def test_naming_the_larger_group_does_not_beat_chance():
    assert against_chance(clinic(np.zeros(24)))["p"] == 1
    calls = np.isin(range(24), [0, 1, 2, 10]).astype(float)
    exact = stats.fisher_exact([[3, 1], [1, 19]], alternative="greater").pvalue
    assert against_chance(clinic(calls))["p"] == pytest.approx(exact, abs=0.003)


def test_models_are_paired_by_subject_and_corrected(rng):
    base = rng.uniform(0.4, 0.8, 10)
    models = {"a": base + 0.01 * np.arange(1, 11), "b": base, "c": rng.permutation(base)}
    people = pd.concat(
        pd.DataFrame({"model": name, "subject": range(10), "value": values}).sample(
            frac=1, random_state=0
        )
        for name, values in models.items()
    )
    found = compare_models(people.assign(dataset="d", protocol="p", label="")).set_index(
        ["model", "other"]
    )
    assert found.loc[("a", "b"), ["difference", "p", "p_holm"]].tolist() == pytest.approx(
        [0.055, 2 / 1024, 6 / 1024]
    )


def test_ranks_have_demsars_critical_difference(rng):
    values = rng.random((14, 4))
    scores = pd.DataFrame(values, columns=list("abcd")).rename_axis("dataset").reset_index()
    scores = scores.melt("dataset", var_name="model").assign(
        protocol="p", level="window", metric="balanced_accuracy"
    )
    found = rank_models(scores).set_index("model").sort_index()
    np.testing.assert_allclose(found["mean_rank"], stats.rankdata(-values, axis=1).mean(axis=0))
    assert found["critical_difference"]["a"] == pytest.approx(
        2.569 * np.sqrt(4 * 5 / (6 * 14)), abs=1e-3
    )
    assert found["friedman_p"]["a"] == pytest.approx(stats.friedmanchisquare(*values.T).pvalue)
    assert "d" not in rank_models(scores[:-1])["model"].tolist()


def test_cliques_are_the_longest_runs():
    assert cliques([1, 1.5, 2.4, 2.5, 5], reach=1) == [(0, 1), (1, 3)]
