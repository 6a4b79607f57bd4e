"""The features that a model can ask for."""

from dataclasses import dataclass
from typing import Literal

from connectobench.errors import InputError, suggest


@dataclass(frozen=True)
class Feature:
    """`kind` says how a window's array is laid out.

    node: (channels, ...) of separate quantities. signal: (channels, ..., time).
    pair: (channels, channels), symmetric.
    """

    kind: Literal["node", "signal", "pair"]
    function: str | None


FEATURES = {
    "raw": Feature("signal", None),
    "de": Feature("node", "connectobench.features.spectral:differential_entropy"),
    "plv": Feature("pair", "connectobench.features.connectivity:phase_locking"),
}


def lookup(name: str) -> tuple[Feature, str | None]:
    """The feature, and the band if the name has one, as `plv_alpha` does."""
    if name in FEATURES:
        return FEATURES[name], None
    measure, _, band = name.partition("_")
    if band and measure in FEATURES and FEATURES[measure].kind == "pair":
        return FEATURES[measure], band
    raise InputError(f"'{name}' is not a feature. {suggest(name, FEATURES)}")


def kind(name: str) -> str:
    return lookup(name)[0].kind
