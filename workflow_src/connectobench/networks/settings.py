"""A network's keys."""

from connectobench.settings import Component, Fraction


class Network(Component):
    density: Fraction = 0.2


class Measured(Network):
    """Connectivity computed from the signals, by the feature that `use` names."""
