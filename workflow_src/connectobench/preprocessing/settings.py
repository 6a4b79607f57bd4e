"""A dataset's preprocessing keys."""

from typing import Annotated, Literal, Self

from pydantic import Field, PositiveFloat, model_validator

from connectobench.settings import ConfigPath, Settings


class Preprocessing(Settings):
    channels: Annotated[list[str], Field(min_length=2)] | None = None
    drop_channels: list[str] = []
    montage: ConfigPath | None = None
    bandpass_hz: tuple[PositiveFloat | None, PositiveFloat | None] = (1.0, 45.0)
    notch_hz: PositiveFloat | None = None
    rate_hz: Annotated[float, Field(ge=16, le=10_000)] = 128.0
    reference: Literal["average", "recorded"] = "average"
    window_s: Annotated[float, Field(ge=0.1, le=600)] = 2.0

    @model_validator(mode="after")
    def _passband_is_possible(self) -> Self:
        low, high = self.passband
        if low >= high:
            raise ValueError(
                f"bandpass_hz {list(self.bandpass_hz)} lets nothing through at rate_hz "
                f"{self.rate_hz:g}. Write the lower edge first, and keep it below half the rate."
            )
        return self

    @property
    def passband(self) -> tuple[float, float]:
        """The frequencies that survive both the filter and the resampling."""
        low, high = self.bandpass_hz
        return low or 0.0, min(high or self.rate_hz, self.rate_hz / 2)

    @property
    def window_samples(self) -> int:
        return round(self.window_s * self.rate_hz)
