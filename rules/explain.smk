EXPLAINER_TABLES = "fidelity channel_importance explainer_checks".split()


def all_explanations(wildcards):
    return [
        path
        for explainer in plan.explainers_of(wildcards.model)
        for path in every_fold(FOLD + f"explanations/{explainer}.parquet")(wildcards)
    ]


rule explain:
    input:
        unpack(fold_data),
        checkpoint=FOLD + "checkpoint.npz",
    output:
        explanations=FOLD + "explanations/{explainer}.parquet",
    log:
        "results/logs/explain/" + FOLD_LOG + "/{explainer}.log",
    threads: 1
    resources:
        **GPU_IF_NEURAL,
        mem_mb=growing(2000, per_input_mb=2, most=8000),
        runtime=growing(60),
    params:
        settings=settings_from(parameters.explain),
        code=lambda w: code("explain", *plan.explainers[w.explainer][1].modules),
    run:
        launch("explain", input, output, params, log, threads, resources)


rule fidelity:
    input:
        explanations=all_explanations,
    output:
        **files_in(MODEL, EXPLAINER_TABLES),
    log:
        "results/logs/fidelity/{dataset}/{protocol}/{model}.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        settings=settings_from(parameters.fidelity),
        code=code("fidelity"),
    run:
        launch("fidelity", input, output, params, log, threads)
