"""Train one model on the folds of one job, and predict their test windows."""

from pathlib import Path
from typing import Any

from connectobench.models.catalog import parse_model
from connectobench.storage import labelled, read_meta, read_table, stack, write_table
from connectobench.training.checkpoint import save_classifiers
from connectobench.training.classifier import fit, predict
from connectobench.training.folds import folds_of
from connectobench.windows import read_windows


def run(
    *,
    features: list[Path],
    splits: Path,
    predictions: Path,
    curves: Path,
    fits: Path,
    checkpoint: Path,
    model: dict[str, Any],
    bands: dict[str, Any],
    part: str,
    seed: int,
) -> None:
    settings, classes = parse_model(model), read_meta(splits)["classes"]
    windows = read_windows(features, bands=bands)
    classifiers = {}
    tables: dict[Path, list[Any]] = {predictions: [], curves: [], fits: []}
    for fold in folds_of(windows, read_table(splits), part):
        result = fit(settings, fold.train, fold.validation, classes, seed)
        classifiers[fold.name] = result.classifier
        predicted = predict(result.classifier, fold.test)
        for path, table in ((predictions, predicted), (curves, result.curve), (fits, result.facts)):
            tables[path].append(labelled(table, seed=seed, fold=fold.name))
    save_classifiers(classifiers, checkpoint)
    for path, pieces in tables.items():
        write_table(stack(pieces), path)
