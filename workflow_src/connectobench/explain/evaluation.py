"""One explainer on one fold: a row per explained window and number of channels."""

import numpy as np
import pandas as pd

from connectobench.explain.base import Explainer
from connectobench.explain.fidelity import fidelity_scores
from connectobench.explain.probe import Probe
from connectobench.explain.removal import replacements
from connectobench.explain.settings import FidelitySettings
from connectobench.protocols.sampling import generator
from connectobench.training.classifier import Classifier
from connectobench.training.folds import FoldWindows
from connectobench.windows import Windows


def balanced_sample(windows: Windows, count: int, rng: np.random.Generator) -> Windows:
    """At most `count` windows, equally many of each class, spread evenly over the subjects."""
    shuffled = windows.keys.reset_index(drop=True).iloc[rng.permutation(len(windows))]
    turn = shuffled.groupby(["label", "subject"]).cumcount()
    sizes = shuffled["label"].value_counts()
    per_class = max(1, min(count // len(sizes), sizes.min()))
    chosen = shuffled.loc[turn.sort_values(kind="stable").index].groupby("label").head(per_class)
    return windows.select(np.sort(chosen.index))


def explain_fold(
    explainer: Explainer,
    classifier: Classifier,
    fold: FoldWindows,
    settings: FidelitySettings,
    seed: int,
) -> pd.DataFrame:
    # The explainer has a generator of its own, so all explainers face the same windows and donors.
    rng = generator(seed, fold.name)
    sample = balanced_sample(fold.test, settings.samples, rng)
    stand_ins = replacements(settings.removal, fold.train, len(sample), rng)
    probe = Probe(classifier, sample.inputs(), stand_ins)
    sizes = settings.sizes(probe.n_channels)
    chosen = explainer.choose(probe, sizes, generator(seed, f"explainer {fold.name}"))
    table = sample.keys.assign(predicted=np.array(classifier.classes)[probe.predicted])
    table = table.loc[table.index.repeat(len(sizes))].reset_index(drop=True)
    channels = np.array(sample.meta["channels"])
    return table.assign(
        n_channels=np.tile(sizes, len(sample)),
        channels=[channels[mask].tolist() for mask in chosen.reshape(-1, probe.n_channels)],
        **{name: values.ravel() for name, values in fidelity_scores(probe, chosen).items()},
    )
