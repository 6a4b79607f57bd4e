"""`connectobench check`: read everything that a run would read, and describe it."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from connectobench.errors import InputError, listing
from connectobench.preprocessing.channels import require_same_channels, scalp_channels
from connectobench.preprocessing.pipeline import checksum
from connectobench.protocols.roles import assign_roles
from connectobench.windows import TRIAL_KEYS
from connectobench.workflow.plan import DatasetPlan, Plan, ProtocolPlan

MOST_PROBLEMS = 20


def describe(plan: Plan) -> Iterator[str]:
    for dataset in plan.datasets.values():
        yield from _describe_dataset(dataset)
    yield f"Models: {listing(plan.config.models, most=100)}"
    counts = plan.job_counts()
    yield f"Jobs: {sum(counts.values())} ({', '.join(f'{k} {n}' for k, n in counts.items())})"


def _describe_dataset(dataset: DatasetPlan) -> Iterator[str]:
    trials = _survey(dataset)
    require_same_channels(dict(zip(trials["source"], trials["channels"], strict=True)))
    channels = trials["channels"][0]
    subjects = trials["subject"].unique()
    yield f"Dataset {dataset.name}" + (" (simulated)" if dataset.settings.reader.simulated else "")
    yield f"  Subjects: {len(subjects)} ({listing(subjects)})"
    for label, rows in trials.groupby("label"):
        yield (
            f"  Class {label}: {rows['subject'].nunique()} subjects, {len(rows)} trials, "
            f"{rows['seconds'].sum():.0f} s"
        )
    yield f"  Channels: {len(channels)} ({listing(channels, most=24)})"
    if dropped := sorted(set(", ".join(trials["dropped_channels"]).split(", ")) - {""}):
        yield f"  Dropped channels: {listing(dropped, most=24)}"
    yield f"  Recorded at: {listing(f'{hz:g} Hz' for hz in trials['recorded_rate_hz'].unique())}"
    for protocol in dataset.protocols.values():
        yield from _describe_protocol(protocol, trials)
    yield from (f"  Warning: {note}" for note in dataset.index.notes)


def _describe_protocol(protocol: ProtocolPlan, trials: pd.DataFrame) -> Iterator[str]:
    rows = trials[[*TRIAL_KEYS, "label"]]
    groups = [rows]
    if protocol.settings.within_subject:
        groups = [own for _, own in rows.groupby("subject", sort=False)]
    results = [assign_roles(protocol.settings, group) for group in groups]
    folds = sum(table["fold"].nunique() for table, _ in results)
    yield f"  Protocol {protocol.name}: {folds} folds"
    yield from (f"  Warning: {note}" for _, notes in results for note in notes)


def _survey(dataset: DatasetPlan) -> pd.DataFrame:
    """A row per trial. Goes on after a bad file, so that one check finds them all."""
    rows: list[dict[str, Any]] = []
    problems = []
    for entry in dataset.index.entries:
        try:
            for trial in dataset.settings.reader.load(entry):
                scalp, dropped = scalp_channels(trial.signal, dataset.settings.preprocessing)
                rows.append(
                    {
                        "subject": entry.subject,
                        "session": trial.session,
                        "trial": trial.trial,
                        "label": trial.label,
                        "source": scalp.source,
                        "channels": scalp.channels,
                        "dropped_channels": ", ".join(dropped),
                        "recorded_rate_hz": scalp.rate_hz,
                        "seconds": scalp.values.shape[1] / scalp.rate_hz,
                        "checksum": checksum(scalp),
                    }
                )
        except InputError as error:
            problems.append(str(error))
            if len(problems) == MOST_PROBLEMS:
                break
    if problems:
        raise InputError("\n".join(dict.fromkeys(problems)))
    return pd.DataFrame(rows)
