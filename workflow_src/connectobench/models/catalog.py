"""The built-in models: each one's settings, inputs and source file.

The settings stand here, and not beside the networks, so that a config can be validated and planned
without importing torch.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from pydantic import NonNegativeFloat, PositiveFloat

from connectobench.models.base import BatchSize, Classical, Features, Model, Neural, Width
from connectobench.settings import parse_component


class Chance(Classical):
    implementation = "connectobench.models.baselines.chance:build"
    reads_input = False


class Svm(Classical):
    features: Features = ["de"]
    kernel: Literal["linear", "rbf"] = "linear"
    c: PositiveFloat | None = None

    implementation = "connectobench.models.baselines.svm:build"


class MsfrGcn(Neural):
    features: Literal["de"] = "de"
    msse: bool = True
    mssr: bool = True
    feature_pool: bool = True
    channel_reduction: Width = 8
    band_reduction: Width = 3
    width: Width = 20
    propagation: Literal["kipf", "laplacian"] = "kipf"
    batch_size: BatchSize = 128
    learning_rate: PositiveFloat = 5e-3
    weight_decay: NonNegativeFloat = 2e-5

    implementation = "connectobench.models.msfr_gcn:MsfrGcn"
    citation = "Pan et al. 2023, doi:10.1109/TNSRE.2023.3304660"

    @property
    def inputs(self) -> tuple[str, ...]:
        return (self.features,)


MODELS = {
    name: f"{__name__}:{settings.__name__}"
    for name, settings in {
        "chance": Chance,
        "svm": Svm,
        "msfr_gcn": MsfrGcn,
    }.items()
}


def parse_model(values: Mapping[str, Any], where: str = "", folder: Path | None = None) -> Model:
    return parse_component(Model, MODELS, values, where, folder)
