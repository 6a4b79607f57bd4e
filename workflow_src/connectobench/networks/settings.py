"""A network's keys."""

from typing import ClassVar

from connectobench.settings import Component, Fraction


class Network(Component):
    density: Fraction = 0.2

    needs_signals: ClassVar[bool] = True


class Measured(Network):
    """Connectivity computed from the signals, by the feature that `use` names."""
