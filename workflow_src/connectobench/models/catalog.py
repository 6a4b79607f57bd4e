"""The built-in models: each one's settings, inputs and source file.

The settings stand here, and not beside the networks, so that a config can be validated and planned
without importing torch.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, PositiveInt

from connectobench.models.base import (
    BatchSize,
    Classical,
    Epochs,
    Features,
    Model,
    Neural,
    Width,
    one_or_more,
)
from connectobench.models.custom import parse_custom
from connectobench.settings import Fraction, Share, parse_component

BASELINES = "connectobench.models.baselines"
Order = Annotated[int, Field(ge=1, le=16)]
Measure = Literal["plv", "pcc", "coh", "mi"]
Scale = Literal["whole", "hemisphere", "local"]


class OnBandPower(Neural):
    """A graph network whose nodes carry one value per band."""

    features: Literal["de", "psd"] = "de"


class MfmrFn(Neural):
    bands: Annotated[list[str], BeforeValidator(one_or_more), Field(min_length=1)] | None = None
    scales: Annotated[list[Scale], BeforeValidator(one_or_more), Field(min_length=1)] = [
        "whole",
        "hemisphere",
        "local",
    ]
    sigma: PositiveFloat = 1.5
    order: Order = 2
    width: Width = 64
    ridge: NonNegativeFloat = 1e-2
    epsilon: PositiveFloat = 1e-4
    karcher_steps: Annotated[int, Field(ge=1, le=50)] = 1
    hidden: Width = 64
    dropout: Share = 0.3
    epochs: Epochs = 10
    batch_size: BatchSize = 32

    implementation = "connectobench.models.mfmr_fn:MfmrFn"
    citation = "Wang et al. 2025, doi:10.1016/j.inffus.2025.102971"

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("band_signals",)

    @property
    def learns_connectivity(self) -> bool:
        return True

    @property
    def required_bands(self) -> list[str]:
        return self.bands or []


class LaplacianSpdNet(Neural):
    measures: Annotated[list[Measure], BeforeValidator(one_or_more), Field(min_length=1)] = [
        "plv",
        "pcc",
        "coh",
        "mi",
    ]
    band: str | None = None
    thresholds: dict[Measure, NonNegativeFloat] = {}
    density: Fraction = 0.3
    weighted: bool = False
    widths: Annotated[list[Width], Field(min_length=1)] | None = None
    epsilon: PositiveFloat = 1e-4
    reeig_epsilon: PositiveFloat | None = None
    dropout: Share = 0.2
    learning_rate: PositiveFloat = 5e-3
    weight_decay: NonNegativeFloat = 1e-4
    standardise: Literal[False] = False

    implementation = "connectobench.models.laplacian_spdnet:LaplacianSpdNet"
    citation = "Wu et al. 2024, doi:10.3389/fnins.2023.1345770"

    @property
    def inputs(self) -> tuple[str, ...]:
        names = dict.fromkeys(self.measures)
        return tuple(f"{name}_{self.band}" if self.band else name for name in names)

    def members(self) -> dict[str, Model]:
        return {name: self.model_copy(update={"measures": [name]}) for name in self.measures}


class Aeg(OnBandPower):
    order: Order = 4
    hidden: Width = 60
    width: Width = 32
    bottleneck: NonNegativeFloat = 1e-2
    dropout: Share = 0.3

    implementation = "connectobench.models.aeg:Aeg"
    citation = (
        "Yang, Chen, Chen and Zhang, Improving the Interpretability through Maximizing Mutual "
        "Information for EEG Emotion Recognition"
    )


class Cbnc(Neural):
    input: Literal["complex", "real", "imaginary", "magnitude_phase", "time"] = "complex"
    cbnc: bool = True
    caff: bool = True
    cgc: bool = True
    h: Annotated[int, Field(ge=2, le=512)] = 10
    lambda1: NonNegativeFloat = 0.1
    lambda2: NonNegativeFloat = 0.1
    width: Width = 16
    sinkhorn_steps: Annotated[int, Field(ge=1, le=200)] = 5
    dropout: Share = 0.3

    implementation = "connectobench.models.cbnc:Cbnc"
    citation = "Fan and Ban 2025, doi:10.3389/fphy.2025.1665288"

    @property
    def learns_connectivity(self) -> bool:
        return True

    @property
    def inputs(self) -> tuple[str, ...]:
        return ({"time": "raw", "magnitude_phase": "polar_spectrum"}.get(self.input, "spectrum"),)


class MsfrGcn(OnBandPower):
    msse: bool = True
    mssr: bool = True
    feature_pool: bool = True
    channel_reduction: Width = 8
    band_reduction: Width = 3
    width: Width = 20
    propagation: Literal["kipf", "laplacian"] = "kipf"
    learning_rate: PositiveFloat = 5e-3
    weight_decay: NonNegativeFloat = 2e-5

    implementation = "connectobench.models.msfr_gcn:MsfrGcn"
    citation = "Pan et al. 2023, doi:10.1109/TNSRE.2023.3304660"


class Chance(Classical):
    implementation = f"{BASELINES}.chance:build"
    reads_input = False


class Svm(Classical):
    features: Features = ["de"]
    kernel: Literal["linear", "rbf"] = "linear"
    c: PositiveFloat | None = None

    implementation = f"{BASELINES}.svm:build"


class Knn(Classical):
    features: Features = ["de"]
    neighbours: PositiveInt = 15

    implementation = f"{BASELINES}.knn:build"


class Lda(Classical):
    features: Features = ["de"]
    shrinkage: Annotated[float, Field(gt=0, le=1)] | None = None

    implementation = f"{BASELINES}.lda:build"


class RandomForest(Classical):
    features: Features = ["de"]
    trees: Annotated[int, Field(ge=1, le=10_000)] = 200
    min_leaf: PositiveInt = 2

    implementation = f"{BASELINES}.random_forest:build"


class TangentSpace(Classical):
    band: str | None = None
    metric: Literal["logeuclid", "riemann"] = "logeuclid"
    c: PositiveFloat = 1.0
    standardise: Literal[False] = False

    implementation = f"{BASELINES}.tangent_space:build"
    citation = "Barachant et al. 2012, IEEE Transactions on Biomedical Engineering 59(4)"

    @property
    def inputs(self) -> tuple[str, ...]:
        return (f"covariance_{self.band}" if self.band else "covariance",)

    @property
    def takes_vectors(self) -> bool:
        return False


class Mlp(Neural):
    features: Features = ["de"]
    widths: list[Width] = [128, 64]
    dropout: Share = 0.3

    implementation = f"{BASELINES}.mlp:Mlp"


class Dgcnn(OnBandPower):
    order: Order = 2
    width: Width = 32
    hidden: Width = 64
    dropout: Share = 0.3

    implementation = f"{BASELINES}.dgcnn:Dgcnn"
    citation = "Song et al. 2020, IEEE Transactions on Affective Computing 11(3)"


class Rgnn(OnBandPower):
    hops: Order = 2
    width: Width = 32
    sparsity: NonNegativeFloat = 1e-4
    dropout: Share = 0.5
    label_smoothing: Share = 0.1
    learning_rate: PositiveFloat = 5e-3

    implementation = f"{BASELINES}.rgnn:Rgnn"
    citation = "Zhong et al. 2022, IEEE Transactions on Affective Computing 13(3)"


class GcbNet(OnBandPower):
    order: Order = 2
    width: Width = 16
    dropout: Share = 0.3

    implementation = f"{BASELINES}.gcb_net:GcbNet"
    citation = "Zhang et al. 2022, IEEE Transactions on Affective Computing 13(1)"


class Gcn(OnBandPower):
    neighbours: PositiveInt = 4
    width: Width = 32
    dropout: Share = 0.3

    implementation = f"{BASELINES}.gcn:Gcn"
    citation = "Kipf and Welling 2016, arXiv:1609.02907"


class Gat(OnBandPower):
    neighbours: PositiveInt = 4
    heads: Order = 2
    width: Width = 16
    dropout: Share = 0.3

    implementation = f"{BASELINES}.gat:Gat"
    citation = "Veličković et al. 2018, Graph Attention Networks"


class EegNet(Neural):
    filters: Width = 8
    depth: Order = 2
    dropout: Share = 0.25

    implementation = f"{BASELINES}.eegnet:EegNet"
    citation = "Lawhern et al. 2018, Journal of Neural Engineering 15(5)"

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("raw",)


class DLinear(Neural):
    trend_samples: PositiveInt = 25
    width: Width = 32

    implementation = f"{BASELINES}.dlinear:DLinear"
    citation = "Zeng et al. 2023, Are Transformers Effective for Time Series Forecasting?"

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("raw",)


MODELS = {
    name: f"{__name__}:{settings.__name__}"
    for name, settings in {
        "mfmr_fn": MfmrFn,
        "laplacian_spdnet": LaplacianSpdNet,
        "aeg": Aeg,
        "cbnc": Cbnc,
        "msfr_gcn": MsfrGcn,
        "chance": Chance,
        "svm": Svm,
        "knn": Knn,
        "lda": Lda,
        "random_forest": RandomForest,
        "tangent_space": TangentSpace,
        "mlp": Mlp,
        "dgcnn": Dgcnn,
        "rgnn": Rgnn,
        "gcb_net": GcbNet,
        "gcn": Gcn,
        "gat": Gat,
        "eegnet": EegNet,
        "dlinear": DLinear,
    }.items()
}


def parse_model(values: Mapping[str, Any], where: str = "", folder: Path | None = None) -> Model:
    if ":" in str(values["use"]):
        model = parse_custom(values, where)
    else:
        model = parse_component(Model, MODELS, values, where, folder)
    # A candidate that cannot be built must be refused now, and not hours into the run.
    for point in model.points if model.grid or model.search else ():
        parse_model({**values, "grid": None, "search": None, **point}, where, folder)
    return model
