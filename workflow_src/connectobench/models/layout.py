"""What a model is told about its data. It holds no values, so it cannot leak any."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Layout:
    """`shapes` has one window's shape for each input, in the order `forward` receives them.

    `positions` are on the unit sphere: x to the right ear, y to the nose, z to the vertex.
    """

    shapes: list[list[int]]
    n_classes: int
    channels: list[str]
    positions: list[list[float]]
    sides: list[str]
    lobes: list[str]
    bands: dict[str, list[float]]
    rate_hz: float

    @property
    def n_channels(self) -> int:
        return len(self.channels)
