"""Ranking the models of one dataset and protocol."""

from typing import Any

from connectobench.report.context import Context


def leaderboard(context: Context, comparison: dict[str, str]) -> dict[str, Any]:
    """Models from best to worst by window-level balanced accuracy, with all their scores."""
    rows = []
    for model, scores in context.results.rows("scores", **comparison).groupby("model", sort=False):
        cells: dict[str, dict[str, Any]] = {}
        for cell in scores.to_dict("records"):
            cells.setdefault(cell["level"], {})[cell["metric"]] = cell
        fits = context.results.rows("fits", **comparison, model=model)
        seconds = fits.groupby(["seed", "fold"])["seconds"].sum().mean()
        headline = cells["window"]["balanced_accuracy"]
        rows.append({"model": model, "headline": headline, "seconds": seconds, **cells})
    splits = context.results.rows("splits", **comparison)
    return {
        **comparison,
        **context.datasets[comparison["dataset"]]["protocols"][comparison["protocol"]],
        "rows": sorted(rows, key=lambda row: -row["headline"]["value"]),
        "chance": 1 / len(context.classes(comparison["dataset"])),
        "n_folds": splits["fold"].nunique(),
        "n_subjects": splits.query("role == 'test'")["subject"].nunique(),
    }
