"""Pool one model's folds and seeds, and score them."""

from pathlib import Path

from connectobench.errors import InputError
from connectobench.stats.fusion import score_combinations
from connectobench.stats.scores import score
from connectobench.storage import labelled, read_tables, write_table
from connectobench.training.weights import WEIGHT_COLUMNS, mean_weights


def run(
    *,
    fold_predictions: list[Path],
    fold_curves: list[Path],
    fold_fits: list[Path],
    fold_weights: list[Path],
    model_weights: Path,
    predictions: Path,
    scores: Path,
    fusion: Path,
    curves: Path,
    fits: Path,
    names: dict[str, str],
) -> None:
    pooled = read_tables(fold_predictions)
    if pooled.empty:
        raise InputError(
            f"dataset {names['dataset']}: no fold of {names['protocol']} has two classes to learn "
            "from. Check the labels, or choose a protocol that splits by subject."
        )
    # A subject trained alone may lack a class, which their model then never predicts.
    pooled = pooled.fillna(0)
    write_table(labelled(score_combinations(pooled), **names), fusion)
    write_table(labelled(pooled.filter(regex="^(?!member:)"), **names), predictions)
    write_table(labelled(score(pooled), **names), scores)
    write_table(labelled(read_tables(fold_curves), **names), curves)
    write_table(labelled(read_tables(fold_fits), **names), fits)
    weights = read_tables(fold_weights, WEIGHT_COLUMNS)
    write_table(labelled(mean_weights(weights), **names), model_weights)
