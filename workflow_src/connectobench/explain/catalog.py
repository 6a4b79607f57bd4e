"""The built-in explainers."""

EXPLAINERS = {
    name: f"connectobench.explain.{place}"
    for name, place in {
        "caca": "caca:Caca",
        "caca_occlusion": "caca:CacaFromOcclusion",
        "grad_cam": "gradients:GradCam",
        "integrated_gradients": "gradients:IntegratedGradients",
        "diagonal": "adjacency:Diagonal",
        "degree": "adjacency:Degree",
        "occlusion": "occlusion:Occlusion",
        "random": "random:Random",
    }.items()
}
