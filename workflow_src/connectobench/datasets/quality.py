"""Faults of a cohort that no single recording shows. `trials` has a row per trial."""

from pathlib import Path

import pandas as pd

from connectobench.errors import listing

SIGNIFICANCE = 0.05
UNEVEN_LOSS = 0.1


def is_copy(trials: pd.DataFrame) -> pd.Series:
    """Trials whose samples an earlier trial already has."""
    return trials["checksum"].duplicated()


def findings(trials: pd.DataFrame) -> list[str]:
    found = _copies(trials)
    for column, what in (
        ("dropped_channels", "The set of channels in the files"),
        ("recorded_rate_hz", "The sampling rate"),
        ("flat_channels", "The set of flat channels"),
    ):
        if _tracks_class(trials, column):
            found.append(
                f"{what} goes with the class. The classes may have been recorded on different "
                "set-ups, and a model may learn that difference instead of the brain's."
            )
    return found + (_losses(trials) if "kept" in trials else [])


def _copies(trials: pd.DataFrame) -> list[str]:
    def name(row: pd.Series) -> str:
        return f"{Path(row['source']).name} (subject {row['subject']}, trial {row['trial']})"

    originals = trials[~is_copy(trials)].set_index("checksum")
    return [
        f"{name(copy)} holds the same samples as {name(originals.loc[copy['checksum']])}. "
        "The copy is left out of every split."
        for _, copy in trials[is_copy(trials)].iterrows()
    ]


def _tracks_class(trials: pd.DataFrame, column: str) -> bool:
    from scipy.stats import chi2_contingency

    people = trials[["subject", "label", column]].drop_duplicates()
    counts = pd.crosstab(people[column], people["label"]).to_numpy()
    if min(counts.shape) < 2:
        return False
    gives_class_away = ((counts > 0).sum(axis=1) == 1).all()
    return bool(gives_class_away or chi2_contingency(counts).pvalue < SIGNIFICANCE)


def _losses(trials: pd.DataFrame) -> list[str]:
    found = []
    totals = trials.groupby("label")[["kept", "flat", "extreme"]].sum()
    lost = 1 - totals["kept"] / totals.sum(axis=1)
    if lost.max() - lost.min() > UNEVEN_LOSS:
        shares = listing(f"{share:.0%} of {label}" for label, share in lost.items())
        found.append(f"The classes lose different shares of their windows to rejection: {shares}.")
    if len(empty := trials[trials["kept"] == 0]):
        names = listing(empty["subject"] + "/" + empty["trial"])
        found.append(f"{len(empty)} trials are too short, flat or noisy for any window: {names}.")
    return found
