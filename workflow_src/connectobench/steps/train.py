"""Train one model on the folds of one job, and predict their test windows."""

from functools import partial
from pathlib import Path
from typing import Any

from connectobench.models.catalog import parse_model
from connectobench.storage import labelled, read_meta, read_table, stack, write_table
from connectobench.training.checkpoint import load_classifiers, save_classifiers
from connectobench.training.classifier import fit, predict
from connectobench.training.encoding import encode
from connectobench.training.folds import folds_of
from connectobench.training.weights import own_weights
from connectobench.windows import read_windows


def run(
    *,
    features: list[Path],
    splits: Path,
    predictions: Path,
    curves: Path,
    fits: Path,
    weights: Path,
    checkpoint: Path,
    encoder: list[Path],
    model: dict[str, Any],
    bands: dict[str, Any],
    part: str,
    seed: int,
) -> None:
    settings, classes = parse_model(model), read_meta(splits)["classes"]
    windows = read_windows(features, bands=bands)
    classifiers = {}
    encoders = load_classifiers(encoder[0]) if encoder else {}
    tables: dict[Path, list[Any]] = {predictions: [], curves: [], fits: [], weights: []}
    for fold in folds_of(windows, read_table(splits), part):
        train, validation, test = fold.train, fold.validation, fold.test
        if encoders:
            # The encoder of this same fold, which has seen none of its test windows.
            through = partial(encode, encoders[fold.name], feature=settings.inputs[0])
            train, validation, test = map(through, (train, validation, test))
        result = fit(settings, train, validation, classes, seed)
        classifier = classifiers[fold.name] = result.classifier
        found = predict(classifier, test), result.curve, result.facts, own_weights(classifier, test)
        for pieces, table in zip(tables.values(), found, strict=True):
            pieces.append(labelled(table, seed=seed, fold=fold.name))
    save_classifiers(classifiers, checkpoint)
    for path, pieces in tables.items():
        write_table(stack(pieces), path)
