"""Batch normalisation for epochs of only a few batches."""

from typing import Self

from torch import Tensor, nn

STEADY_MOMENTUM = 0.1


class BatchNorm(nn.BatchNorm1d):
    """Starts its running statistics afresh in each epoch.

    Torch's start at unit variance and need some fifty batches to forget it; until then, validation
    would judge a network by statistics that it was never trained with.
    """

    batches = 0

    def train(self, mode: bool = True) -> Self:
        self.batches = 0
        return super().train(mode)

    def forward(self, x: Tensor) -> Tensor:
        self.batches += 1
        self.momentum = max(STEADY_MOMENTUM, 1 / self.batches)
        return super().forward(x)
