import numpy as np
import pytest
import torch
from scipy.special import expit, softmax

from connectobench.models.catalog import parse_model
from connectobench.training.classifier import layout_of
from support import planted_windows


def build(**settings):
    torch.manual_seed(0)
    layout = layout_of(planted_windows(["de"], count=2), ["a", "b"])
    return parse_model({"use": "msfr_gcn", **settings}).build(layout).double()


def test_forward_is_the_papers_equations_written_out(rng):
    network, x = build(), rng.normal(size=(14, 5))
    w = {name: value.numpy() for name, value in network.state_dict().items()}

    def linear(name, z):
        return z @ w[f"{name}.weight"].T + w[f"{name}.bias"]

    def gate(name, z):
        return expit(linear(f"{name}_gate.2", np.maximum(linear(f"{name}_gate.0", z), 0)))

    a = np.array([softmax([max(w["edge_weights"] @ abs(xi - xj), 0) for xj in x]) for xi in x])
    a += np.eye(14)
    a /= np.sqrt(np.outer(a.sum(1), a.sum(1)))
    channels, bands = x.mean(1), x.mean(0)
    parts = (
        gate("band", bands),
        gate("channel", channels)[:, None],
        gate("sample", np.r_[channels, bands]),
    )
    hidden = np.maximum(linear("first", a @ np.hstack([part * x for part in parts])), 0)
    expected = linear("classifier", np.maximum(linear("second", a @ hidden), 0).sum(1))
    np.testing.assert_allclose(network(torch.tensor(x[None]))[0].detach(), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("settings", "copies", "pooled"),
    [
        ({}, 3, 14),
        ({"msse": False}, 1, 14),
        ({"mssr": False}, 2, 14),
        ({"feature_pool": False}, 3, 20),
        ({"mssr": False, "feature_pool": False}, 2, 20),
        ({"msse": False, "mssr": False}, 1, 14),
        ({"msse": False, "mssr": False, "feature_pool": False, "propagation": "laplacian"}, 1, 20),
    ],
)
def test_each_ablation_removes_its_part(settings, copies, pooled):
    network, x = build(**settings), torch.randn(3, 14, 5).double()
    assert network.reconstruct(x).shape == (3, 14, 5 * copies)
    assert network.classifier.in_features == pooled
    network(x).sum().backward()
    assert all(parameter.grad is not None for parameter in network.parameters())
