"""Torch's Adam kernel without `torch.optim.Optimizer`, whose first use imports the compiler and
takes longer than a small fold."""

from collections.abc import Iterable

import torch
from torch.optim.adam import adam


class Adam:
    def __init__(
        self, parameters: Iterable[torch.nn.Parameter], learning_rate: float, weight_decay: float
    ) -> None:
        self.learning_rate, self.weight_decay = learning_rate, weight_decay
        self.slots = [
            (p, torch.zeros_like(p), torch.zeros_like(p), torch.zeros((), device=p.device))
            for p in parameters
        ]

    @torch.no_grad()
    def step(self) -> None:
        """Apply the gradients, then clear them."""
        active = [(*slot, slot[0].grad) for slot in self.slots if slot[0].grad is not None]
        parameters, means, squares, steps, gradients = map(list, zip(*active, strict=True))
        adam(
            parameters,
            gradients,
            means,
            squares,
            [],
            steps,
            fused=True,
            amsgrad=False,
            beta1=0.9,
            beta2=0.999,
            lr=self.learning_rate,
            weight_decay=self.weight_decay,
            eps=1e-8,
            maximize=False,
        )
        for parameter in parameters:
            parameter.grad = None
