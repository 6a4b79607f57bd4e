"""How faithful an explanation is. Equation numbers are those of Yang, Chen, Chen and Zhang."""

import numpy as np

from connectobench.explain.probe import Probe

SCORES = ("fidelity", "inv_fidelity", "h_fidelity")
# The same explanations, scored under the second removal rule.
SECOND_SCORES = tuple(f"second_{name}" for name in SCORES)


def harmonic(fidelity: np.ndarray, inverse: np.ndarray, share: np.ndarray) -> np.ndarray:
    """(1 + m₁)(1 - m₂) / (2 + m₁ - m₂) (Eq. 25), where `share` is |Gₑ|/|G|.

    m₁ = fidelity (1 - share) (Eq. 23) and m₂ = inverse × share. Eq. 24 prints 1 - share for m₂ too,
    but only this form, which is GStarX's, gives the paper's Table V.
    """
    gain, loss = fidelity * (1 - share), inverse * share
    return (1 + gain) * (1 - loss) / (2 + gain - loss)


def fidelity_scores(probe: Probe, chosen: np.ndarray) -> dict[str, np.ndarray]:
    """Scores (windows, M) of explanations (windows, M, channels), for the predicted class.

    Fidelity is p(G) - p(G without S) (Eq. 21); inverse fidelity is p(G) - p(S alone) (Eq. 22).
    """
    fidelity = probe.doubt_with(~chosen) - probe.doubt[:, None]
    inverse = probe.doubt_with(chosen) - probe.doubt[:, None]
    scores = fidelity, inverse, harmonic(fidelity, inverse, chosen.mean(axis=2))
    return dict(zip(SCORES, scores, strict=True))
