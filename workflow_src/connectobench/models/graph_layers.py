"""Graph operators shared by several models. Adjacencies are (..., n, n) and non-negative."""

import torch
from torch import Tensor


def identity_like(matrix: Tensor) -> Tensor:
    return torch.eye(matrix.shape[-1], dtype=matrix.dtype, device=matrix.device)


def normalised(adjacency: Tensor) -> Tensor:
    """D^-½ A D^-½, with degrees from absolute weights."""
    scale = (adjacency.abs().sum(dim=-1) + 1e-6).rsqrt()
    return scale[..., :, None] * adjacency * scale[..., None, :]


def renormalised(adjacency: Tensor) -> Tensor:
    """Kipf and Welling's propagation matrix: `normalised` after adding self-loops."""
    return normalised(adjacency + identity_like(adjacency))


def laplacian(adjacency: Tensor) -> Tensor:
    """I - D^-½ A D^-½."""
    return identity_like(adjacency) - normalised(adjacency)
