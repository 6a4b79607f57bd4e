import numpy as np
import pandas as pd
import pytest
from sklearn import metrics

from connectobench.stats.bootstrap import mean_over_subjects
from connectobench.stats.classes import positive_class
from connectobench.stats.predictions import prediction_table
from connectobench.stats.scores import score


def predictions(rng, classes="abc", people=8, windows=20, clinical=False):
    subject = np.repeat(np.arange(people), windows)
    target = subject % len(classes) if clinical else rng.integers(len(classes), size=len(subject))
    probabilities = (
        rng.dirichlet(np.ones(len(classes)), len(subject)) + 0.1 * np.eye(len(classes))[target]
    )
    keys = pd.DataFrame(
        {"seed": 0, "fold": (subject % 2).astype(str), "subject": subject.astype(str)}
    )
    keys["label"] = np.array(list(classes))[target]
    return prediction_table(keys, probabilities / 1.1, list(classes))


def values(table, level="window"):
    return score(table).query("level == @level").set_index("metric")["value"]


@pytest.mark.parametrize(
    ("classes", "positive"), [("ab", "a"), ("ab", "b"), ("abc", None), ("abc", "c")]
)
def test_metrics_agree_with_scikit_learn(rng, classes, positive):
    table = predictions(rng, classes).round(1)
    found = score(table, positive).set_index("metric")
    chosen = [positive] if positive else list(classes)

    def oracle(rows):
        pair, own = (rows["label"], rows["predicted"]), {"labels": chosen, "average": "macro"}
        ranked = [(rows["label"] == name, rows[f"p_{name}"]) for name in chosen]
        return {
            "accuracy": metrics.accuracy_score(*pair),
            "balanced_accuracy": metrics.balanced_accuracy_score(*pair),
            "precision": metrics.precision_score(*pair, **own),
            "recall": metrics.recall_score(*pair, **own),
            "specificity": np.mean(
                [metrics.recall_score(pair[0] != c, pair[1] != c) for c in chosen]
            ),
            "f1": metrics.f1_score(*pair, **own),
            "auc": np.mean([metrics.roc_auc_score(*each) for each in ranked]),
            "average_precision": np.mean(
                [metrics.average_precision_score(*each) for each in ranked]
            ),
        }

    folds = pd.DataFrame(oracle(rows) for _, rows in table.groupby("fold"))
    assert found["value"].to_dict() == pytest.approx(oracle(table))
    assert found["fold_mean"].to_dict() == pytest.approx(folds.mean().to_dict())
    assert found["fold_sd"].to_dict() == pytest.approx(folds.std().to_dict())


def test_what_is_undefined_is_empty_and_not_zero(rng):
    table = predictions(rng, "ab", clinical=True).assign(predicted="a")
    found = score(table, "b").query("level == 'window'").set_index("metric")
    assert np.isnan(found["value"]["precision"]) and found["value"]["recall"] == 0
    # Each fold holds one class, as under leave-one-subject-out.
    assert found["fold_mean"][["balanced_accuracy", "auc"]].isna().all()
    assert found["n_folds"][["accuracy", "recall", "auc"]].tolist() == [2, 1, 0]


@pytest.mark.parametrize(
    ("classes", "wanted", "expected"),
    [
        (["ad", "control"], None, "ad"),
        (["a", "b"], None, "b"),
        (["a", "b"], "a", "a"),
        (["a", "b", "c"], None, None),
    ],
)
def test_the_positive_class(classes, wanted, expected):
    assert positive_class(classes, wanted) == expected


def test_people_are_scored_only_if_each_has_one_label(rng):
    assert values(predictions(rng), "subject").empty
    table = predictions(rng, "ab", people=30, windows=3, clinical=True)
    people = table.groupby("subject").agg({"p_b": "mean", "label": "first"})
    expected = np.mean((people["p_b"] > 0.5) == (people["label"] == "b"))
    assert values(table, "subject")["accuracy"] == pytest.approx(expected)


def test_seeds_are_averaged(rng):
    first = predictions(rng)
    second = first.assign(seed=1, predicted=first["label"])
    expected = (values(first)["accuracy"] + 1) / 2
    assert values(pd.concat([first, second]))["accuracy"] == pytest.approx(expected)


def test_copying_windows_does_not_narrow_the_interval(rng):
    table = predictions(rng)
    pd.testing.assert_frame_equal(score(table), score(pd.concat([table] * 10)))


def test_the_interval_covers_the_true_mean(rng):
    found = [mean_over_subjects(rng.normal(size=30)) for _ in range(200)]
    assert 0.89 < np.mean([each["ci_low"] < 0 < each["ci_high"] for each in found]) < 0.99


def test_too_few_people_give_no_interval(rng):
    assert score(predictions(rng, people=4))["ci_low"].isna().all()
