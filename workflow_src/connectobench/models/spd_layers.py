"""SPDNet's layers (Huang and Van Gool 2017)."""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise

import torch
from torch import Tensor, nn

from connectobench.models.spd import rectify


class BiMap(nn.Module):
    """S ↦ Wᵀ S W for `copies` matrices side by side, each W on the Stiefel manifold.

    W is the orthonormal factor of a free matrix, so any optimiser keeps the constraint exactly.
    A square map starts as the identity.
    """

    def __init__(self, inputs: int, outputs: int, copies: int = 1) -> None:
        super().__init__()
        start = torch.linalg.qr(torch.randn(copies, inputs, outputs)).Q
        if inputs == outputs:
            start = torch.eye(inputs).repeat(copies, 1, 1)
        self.free = nn.Parameter(start.contiguous())

    @property
    def weight(self) -> Tensor:
        """(copies, inputs, outputs) with orthonormal columns."""
        orthonormal, triangular = torch.linalg.qr(self.free)
        return orthonormal * triangular.diagonal(dim1=-2, dim2=-1).sign()[..., None, :]


class BiRe(nn.Module):
    """BiMap then ReEig, once per step in `widths`: (B, copies, n, n) to (B, copies, m, m).

    Orthonormal maps never lower the smallest eigenvalue. If the input's eigenvalues are known to be
    at least `floor` (`input_floor`), no ReEig can act and all the maps fold into one.
    """

    def __init__(
        self, widths: Sequence[int], floor: float, input_floor: float = 0.0, copies: int = 1
    ) -> None:
        super().__init__()
        self.floor, self.folds = floor, input_floor >= floor
        self.maps = nn.ModuleList(BiMap(*step, copies) for step in pairwise(widths))

    def weights(self) -> list[Tensor]:
        return [layer.weight for layer in self.maps if isinstance(layer, BiMap)]

    def forward(self, matrices: Tensor) -> Tensor:
        weights = self.weights()
        if self.folds and weights:
            return _congruence(matrices, reduce(torch.matmul, weights))
        for weight in weights:
            matrices = rectify(_congruence(matrices, weight), self.floor)
        return matrices


def _congruence(matrices: Tensor, weight: Tensor) -> Tensor:
    if len(weight) == 1:
        # With a plain matrix on the right, the whole batch is a single product.
        return (matrices @ weight[0]).mT @ weight[0]
    return weight.mT @ matrices @ weight
