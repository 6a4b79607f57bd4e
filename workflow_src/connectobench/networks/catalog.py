"""The built-in networks."""

NETWORKS = {"plv": "connectobench.networks.settings:Measured"}
