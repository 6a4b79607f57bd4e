import numpy as np
import pandas as pd
import pytest

from connectobench.datasets.base import Entry, Index
from connectobench.errors import InputError
from connectobench.protocols.by_subject import LeaveOneSubjectOut, SubjectKFold
from connectobench.protocols.roles import assign_roles


def cohort(seed):
    """Some people have one class, some several."""
    rng = np.random.default_rng(seed)
    rows = [
        {"subject": f"s{person}", "session": "1", "trial": str(trial), "label": label}
        for person in range(rng.integers(9, 25))
        for trial, label in enumerate({"abc"[person % 3], *rng.choice(list("abc"), seed % 3)})
    ]
    return pd.DataFrame(rows)


@pytest.mark.parametrize("protocol", [LeaveOneSubjectOut(), SubjectKFold(folds=4)])
@pytest.mark.parametrize("seed", range(9))
def test_a_subject_has_one_role_a_fold_and_is_tested_once(protocol, seed):
    rows = cohort(seed)
    splits, notes = assign_roles(protocol, rows)
    assert notes == []
    assert (splits.groupby(["fold", "subject"])["role"].nunique() == 1).all()
    assert (splits.groupby("fold")["role"].nunique() == 3).all()
    assert (splits.groupby("fold").size() == len(rows)).all()
    tested = splits.query("role == 'test'").groupby("subject")["fold"].nunique()
    assert tested.to_dict() == dict.fromkeys(rows["subject"], 1)
    assert (splits.query("role == 'train'").groupby("fold")["label"].nunique() == 3).all()
    assert set(splits["part"]) == set(
        protocol.parts(Index([Entry(**r) for r in rows.to_dict("records")]))
    )


def test_groups_are_spread_evenly_over_folds_and_validation():
    rows = pd.DataFrame({"subject": map(str, range(30)), "label": ["ill"] * 10 + ["well"] * 20})
    splits, _ = assign_roles(SubjectKFold(folds=5), rows)
    counts = splits.groupby(["role", "label", "fold"]).size()
    assert set(counts["test", "ill"]) == {2} and set(counts["test", "well"]) == {4}
    assert set(counts["validation", "ill"]) == {2} and set(counts["validation", "well"]) == {3}


def test_the_seed_decides_the_folds():
    first, again, other = (assign_roles(SubjectKFold(seed=s), cohort(0))[0] for s in (0, 0, 1))
    assert first.equals(again) and not first.equals(other)


def test_impossible_designs_are_refused():
    index = Index([Entry("1", label="a"), Entry("2", label="a"), Entry("3", label="b")])
    with pytest.raises(InputError, match="at least 5 subjects"):
        SubjectKFold().parts(index)
    with pytest.raises(InputError, match="only subject 3 has the class 'b'"):
        LeaveOneSubjectOut().parts(index)
