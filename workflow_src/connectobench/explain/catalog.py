"""The built-in explainers."""

EXPLAINERS = {
    "occlusion": "connectobench.explain.occlusion:Occlusion",
    "random": "connectobench.explain.random:Random",
}
