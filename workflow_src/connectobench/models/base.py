"""The settings that all models share. Nothing here imports torch: planning must stay quick."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

from connectobench.errors import InputError
from connectobench.features.catalog import lookup
from connectobench.models.layout import Layout
from connectobench.settings import Component, Share, import_object


def _known_features(names: list[str]) -> list[str]:
    try:
        for name in names:
            lookup(name)
    except InputError as error:
        raise ValueError(str(error)) from None
    return list(dict.fromkeys(names))


def one_or_more(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Features = Annotated[
    list[str], BeforeValidator(one_or_more), Field(min_length=1), AfterValidator(_known_features)
]
Epochs = Annotated[int, Field(ge=1, le=100_000)]
Width = Annotated[int, Field(ge=1, le=8192)]
BatchSize = Annotated[int, Field(ge=2)]


class Model(Component):
    standardise: bool = True
    encoder: str | None = None

    implementation: ClassVar[str]
    citation: ClassVar[str] = ""
    reads_input: ClassVar[bool] = True

    @model_validator(mode="after")
    def _learned_features_have_an_encoder(self) -> Self:
        learned = [name.startswith("learned") for name in self.inputs]
        if learned != [True] if self.encoder else any(learned):
            raise ValueError("`encoder` goes with `features: learned`, and no other feature.")
        return self

    @property
    def learns_connectivity(self) -> bool:
        return False

    @property
    def inputs(self) -> tuple[str, ...]:
        """The features that the model reads, in order."""
        return tuple(one_or_more(getattr(self, "features", "de")))

    @property
    def required_bands(self) -> list[str]:
        return [band for _, band in map(lookup, self.inputs) if band]

    @property
    def modules(self) -> tuple[str, ...]:
        return (self.implementation.partition(":")[0],)

    def members(self) -> dict[str, "Model"]:
        """The models to train apart; their probabilities are averaged."""
        return {"": self}


class Classical(Model):
    """A scikit-learn estimator."""

    @property
    def takes_vectors(self) -> bool:
        """Whether each window is flattened into one row."""
        return True

    def build(self, seed: int) -> Any:
        return import_object(self.implementation)(self, seed)


class Neural(Model):
    """A torch module that maps a batch of inputs to logits."""

    epochs: Epochs = 30
    batch_size: BatchSize = 64
    learning_rate: PositiveFloat = 1e-3
    weight_decay: NonNegativeFloat = 0.0
    label_smoothing: Share = 0.0
    patience: Annotated[int, Field(ge=1)] | None = None

    def build(self, layout: Layout) -> Any:
        return import_object(self.implementation)(layout, self)
