"""MLflow as a view of the result tables: an experiment per dataset and protocol, a run per model,
and a child run per fold. One job writes it, and writing it again changes nothing."""

import hashlib
import json
import math
import os
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from connectobench import __version__
from connectobench.explain.fidelity import SCORES, SECOND_SCORES
from connectobench.results import Results
from connectobench.stats.metrics import METRICS
from connectobench.stats.scores import confusions
from connectobench.text import slug

Point = tuple[str, float, int]
CURVES = ("train_loss", "validation_loss", "validation_balanced_accuracy")
CHECKS = (
    "planted_power",
    "planted_coupling",
    "randomised_overlap",
    "stability",
    "seconds_per_window",
)
MAX_PARAMETER_LENGTH = 6000


class Tracker:
    def __init__(self, store: Path) -> None:
        # MLflow reads these when it is imported.
        os.environ["MLFLOW_DISABLE_TELEMETRY"] = "true"
        os.environ["MLFLOW_DISABLE_AGENT_HINT"] = "1"
        import mlflow

        self.entities = mlflow.entities
        self.artifacts = store.resolve().with_name("mlartifacts")
        self.client = mlflow.MlflowClient(f"sqlite:///{store}")

    def log_model(
        self, results: Results, names: Mapping[str, str], parameters: Mapping[str, Any]
    ) -> str:
        """Bring one model's run up to date, and return its id."""
        predictions = results.rows("predictions", **names)

        def fill(run: Any) -> None:
            for (seed, fold), rows in predictions.groupby(["seed", "fold"], sort=False):
                self._log_fold(run, results, {**names, "seed": seed, "fold": fold}, rows)

        experiment = f"{names['dataset']}/{names['protocol']}"
        run = self._run(experiment, names["model"], parameters, predictions, fill)
        known = run.data.metrics
        self._log(
            run, [point for point in _summary(results, names) if known.get(point[0]) != point[1]]
        )
        return run.info.run_id

    def log_network(
        self, results: Results, names: Mapping[str, str], parameters: Mapping[str, Any]
    ) -> str:
        def fill(run: Any) -> None:
            self._log(run, _network_summary(results, names))

        experiment, metrics = (
            f"{names['dataset']}: networks",
            results.rows("graph_metrics", **names),
        )
        return self._run(experiment, names["network"], parameters, metrics, fill).info.run_id

    def _run(
        self,
        experiment_name: str,
        name: str,
        parameters: Mapping[str, Any],
        content: pd.DataFrame,
        fill: Callable[[Any], None],
    ) -> Any:
        """The run of these parameters and this content, made and filled if there is none yet."""
        experiment = self._experiment(experiment_name)
        hashes = pd.util.hash_pandas_object(content, index=False).to_numpy().tobytes()
        digest = hashlib.sha256(json.dumps(parameters).encode() + hashes).hexdigest()
        run = self._current_run(experiment, slug(name), digest)
        if run is None:
            tags = {
                "entry": slug(name),
                "digest": digest,
                "version": __version__,
                "superseded": "false",
            }
            run = self.client.create_run(experiment, tags=tags, run_name=name)
            self._log(run, parameters=parameters)
            fill(run)
            self.client.set_terminated(run.info.run_id)
        return run

    def _experiment(self, name: str) -> str:
        found = self.client.get_experiment_by_name(name)
        if found is None:
            return self.client.create_experiment(name, (self.artifacts / slug(name)).as_uri())
        if found.lifecycle_stage == "deleted":
            self.client.restore_experiment(found.experiment_id)
        return found.experiment_id

    def _current_run(self, experiment: str, entry: str, digest: str) -> Any:
        """The finished run of these results. Others are marked; half-written ones are removed."""
        current = None
        for run in self._search(experiment, f"tags.entry = '{entry}'"):
            run_id = run.info.run_id
            if run.info.status != "FINISHED":
                for child in self._search(experiment, f"tags.`mlflow.parentRunId` = '{run_id}'"):
                    self.client.delete_run(child.info.run_id)
                self.client.delete_run(run_id)
                continue
            matches = run.data.tags.get("digest") == digest
            current = run if matches else current
            if run.data.tags.get("superseded", "false") != str(not matches).lower():
                self.client.set_tag(run_id, "superseded", str(not matches).lower())
        return current

    def _search(self, experiment: str, condition: str) -> list[Any]:
        return self.client.search_runs([experiment], condition, max_results=50_000)

    def _log_fold(
        self, parent: Any, results: Results, names: Mapping[str, Any], predictions: pd.DataFrame
    ) -> None:
        run = self.client.create_run(
            parent.info.experiment_id,
            tags={"mlflow.parentRunId": parent.info.run_id},
            run_name=f"fold {names['fold']}, seed {names['seed']}",
        )
        counts = confusions(predictions, [])
        points = [(f"test_{name}", float(metric(counts)), 0) for name, metric in METRICS.items()]
        for row in results.rows("curves", **names).to_dict("records"):
            points += [(_key(row["member"], name), row[name], row["epoch"]) for name in CURVES]
        for row in results.rows("fits", **names).to_dict("records"):
            points.append((_key(row["member"], "chosen_epoch"), row["epoch"], 0))
            points.append((_key(row["member"], "seconds"), row["seconds"], 0))
        self._log(run, points, {"fold": names["fold"], "seed": names["seed"]})
        self.client.set_terminated(run.info.run_id)

    def _log(
        self, run: Any, points: Iterable[Point] = (), parameters: Mapping[str, Any] | None = None
    ) -> None:
        now = int(time.time() * 1000)
        metrics = [
            self.entities.Metric(key, float(value), now, int(step))
            for key, value, step in points
            if value is not None and math.isfinite(value)
        ]
        params = [
            self.entities.Param(key, str(value)[:MAX_PARAMETER_LENGTH])
            for key, value in (parameters or {}).items()
        ]
        if metrics or params:
            self.client.log_batch(run.info.run_id, metrics, params)


def _summary(results: Results, names: Mapping[str, str]) -> list[Point]:
    points = []
    for row in results.rows("scores", **names).to_dict("records"):
        key = _key(row["level"], row["metric"])
        points.append((key, row["value"], 0))
        points += [(f"{key}_{end}", row[end], 0) for end in ("ci_low", "ci_high")]
    for row in results.rows("fidelity", **names).to_dict("records"):
        for name in (*SCORES, *SECOND_SCORES):
            points.append((_key(row["explainer"], f"{name}_at_{row['n_channels']}"), row[name], 0))
    for row in results.rows("explainer_checks", **names).to_dict("records"):
        points += [(_key(row["explainer"], name), row[name], 0) for name in CHECKS]
    return points


def _network_summary(results: Results, names: Mapping[str, str]) -> list[Point]:
    metrics = results.rows("graph_metrics", **names)
    means = metrics.groupby(["band", "metric", "label"])["value"].mean()
    points = [(_key(*keys), value, 0) for keys, value in means.items()]
    for row in results.rows("graph_tests", **names, post_hoc=False).to_dict("records"):
        for name in ("effect_size", "p_corrected"):
            points.append((_key("test", row["band"], row["metric"], name), row[name], 0))
    return points


def _key(*parts: str) -> str:
    return "/".join(slug(part) for part in parts if part)
