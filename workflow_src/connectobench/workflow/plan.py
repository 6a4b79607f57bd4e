"""The jobs of a config, known before any recording is opened.

Wildcards hold slugs, so that any name is safe in a path; a plan maps them back to the names.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from connectobench.datasets.base import Entry, Index
from connectobench.datasets.download import Downloadable
from connectobench.errors import InputError, located
from connectobench.networks.settings import Learned
from connectobench.protocols.base import Protocol
from connectobench.text import slug
from connectobench.workflow.config import Config, Dataset

V = TypeVar("V")
WHOLE_COHORT = "all"


def by_slug(items: Mapping[str, V]) -> dict[str, tuple[str, V]]:
    return {slug(name): (name, item) for name, item in items.items()}


def slugs(names: Iterable[str]) -> dict[str, str]:
    return {slug(name): name for name in names}


@dataclass(frozen=True)
class ProtocolPlan:
    name: str
    settings: Protocol
    parts: dict[str, str]
    cohort: list[str]

    def scope(self, part: str) -> str:
        """The split that a training job reads: its subject's own, or the cohort's."""
        return part if self.settings.within_subject else WHOLE_COHORT

    @property
    def scopes(self) -> list[str]:
        return list(dict.fromkeys(map(self.scope, self.parts)))

    def subjects(self, scope: str) -> list[str]:
        return [scope] if self.settings.within_subject else self.cohort


@dataclass(frozen=True)
class DatasetPlan:
    name: str
    settings: Dataset
    index: Index
    subjects: dict[str, list[Entry]]
    files: dict[str, list[str]]
    protocols: dict[str, ProtocolPlan]

    @cached_property
    def bands(self) -> dict[str, list[float]]:
        return {name: list(edges) for name, edges in self.settings.bands.items()}


class Plan:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.datasets = {slug(name): _plan(name, item) for name, item in config.datasets.items()}
        self.models = by_slug(config.models)
        self.explainers = by_slug(config.explainers)
        self.networks = by_slug(config.networks)

    @cached_property
    def downloads(self) -> dict[str, Downloadable]:
        """The files that are still to be fetched, each with the reader that knows where from."""
        return {
            str(entry.file): dataset.settings.reader
            for dataset in self.datasets.values()
            if isinstance(dataset.settings.reader, Downloadable)
            for entry in dataset.index.entries
            if not Path(str(entry.file)).exists()
        }

    def comparisons(self) -> Iterator[dict[str, str]]:
        """The wildcards of each dataset and protocol."""
        for dataset, planned in self.datasets.items():
            for protocol in planned.protocols:
                yield {"dataset": dataset, "protocol": protocol}

    def entrants(self, explained: bool = False) -> Iterator[dict[str, str]]:
        """The wildcards of each model in each comparison, or only of those to explain."""
        for comparison in self.comparisons():
            for model in self.models:
                if not explained or self.explainers_of(model):
                    yield comparison | {"model": model}

    def explainers_of(self, model: str) -> list[str]:
        """A guess has nothing to explain, and learned input is explained at its encoder."""
        name, settings = self.models[model]
        if not settings.reads_input or settings.encoder:
            return []
        return [
            key
            for key, (_, own) in self.explainers.items()
            if own.models is None or name in own.models
        ]

    def analyses(self) -> Iterator[dict[str, str]]:
        """The wildcards of each dataset and network."""
        for dataset in self.datasets:
            for network in self.networks:
                yield {"dataset": dataset, "network": network}

    def is_learned(self, network: str) -> bool:
        return isinstance(self.networks[network][1], Learned)

    def teacher(self, wildcards: Mapping[str, str]) -> dict[str, str]:
        """The wildcards of the model that a learned network comes from."""
        network, dataset = self.networks[wildcards["network"]][1], wildcards["dataset"]
        assert isinstance(network, Learned)
        model, protocol = self.config.teacher(network, self.datasets[dataset].settings)
        return {"dataset": dataset, "protocol": slug(protocol), "model": slug(model)}

    def protocol(self, wildcards: Mapping[str, str]) -> ProtocolPlan:
        return self.datasets[wildcards["dataset"]].protocols[wildcards["protocol"]]

    def names(self, wildcards: Mapping[str, str]) -> dict[str, str]:
        """The user's own names for whichever of these the wildcards hold."""
        names = {"dataset": self.datasets[wildcards["dataset"]].name}
        if "protocol" in wildcards:
            names["protocol"] = self.protocol(wildcards).name
        for key, section in (("model", self.models), ("network", self.networks)):
            if key in wildcards:
                names[key] = section[wildcards[key]][0]
        if "subject" in wildcards:
            entries = self.datasets[wildcards["dataset"]].subjects[wildcards["subject"]]
            names["subject"] = entries[0].subject
        return names

    def job_counts(self) -> dict[str, int]:
        subjects = sum(len(dataset.subjects) for dataset in self.datasets.values())
        read = map(self.config.stored_features, self.config.models.values())
        features = {name for names in read for name in names} - {"raw"}
        learned = sum(map(self.is_learned, self.networks))
        explained = list(self.entrants(explained=True))

        def trainings(entrants: Iterable[dict[str, str]]) -> int:
            return len(self.config.seeds) * sum(len(self.protocol(e).parts) for e in entrants)

        counts = {
            "download": len(self.downloads),
            "prepare": subjects,
            "quality": len(self.datasets),
            "features": subjects * len(features),
            "split": sum(len(self.protocol(each).scopes) for each in self.comparisons()),
            "train": trainings(self.entrants()),
            "score": len(list(self.entrants())),
            "explain": sum(trainings([e]) * len(self.explainers_of(e["model"])) for e in explained),
            "fidelity": len(explained),
            "network": subjects * (len(self.networks) - learned),
            "learned_network": subjects * learned,
            "compare_networks": len(list(self.analyses())),
        }
        return {rule: n for rule, n in counts.items() if n} | {"tables": 1, "track": 1, "report": 1}


def _plan(name: str, dataset: Dataset) -> DatasetPlan:
    with located(f"dataset {name}"):
        index = dataset.reader.index()
        montage = dataset.preprocessing.montage
        common = [str(montage)] if isinstance(montage, Path) else []
        if common and not Path(common[0]).is_file():
            raise InputError(f"the montage {montage} does not exist. Correct its path.")
        files = {
            slug(subject): common + [str(f) for entry in own for f in dataset.reader.files(entry)]
            for subject, own in index.by_subject().items()
        }
    subjects = {slug(subject): entries for subject, entries in index.by_subject().items()}
    protocols = {}
    for key, (protocol_name, protocol) in by_slug(dataset.protocols).items():
        with located(f"dataset {name}, protocol {protocol_name}"):
            parts = slugs(protocol.parts(index))
        protocols[key] = ProtocolPlan(protocol_name, protocol, parts, list(subjects))
    return DatasetPlan(name, dataset, index, subjects, files, protocols)
