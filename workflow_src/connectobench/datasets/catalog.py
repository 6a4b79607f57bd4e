"""The built-in readers."""

READERS = {
    "sheet": "connectobench.datasets.sheet:Sheet",
    "simulated": "connectobench.datasets.simulated:Simulated",
}
