def all_explanations(wildcards):
    return [
        path
        for explainer in plan.explainers_of(wildcards.model)
        for path in every_fold(FOLD + f"explanations/{explainer}.parquet")(wildcards)
    ]


rule explain:
    input:
        features=fold_features,
        splits=fold_splits,
        checkpoint=FOLD + "checkpoint.npz",
    output:
        explanations=FOLD + "explanations/{explainer}.parquet",
    log:
        "results/logs/explain/" + FOLD_LOG + "/{explainer}.log",
    threads: 1
    resources:
        mem_mb=growing(2000, per_input_mb=2, most=8000),
        runtime=growing(60),
    params:
        settings=settings_from(parameters.explain),
        code=lambda w: code("explain", *plan.explainers[w.explainer][1].modules),
    run:
        launch("explain", input, output, params, log, threads)


rule fidelity:
    input:
        explanations=all_explanations,
    output:
        fidelity=MODEL + "fidelity.parquet",
        channel_importance=MODEL + "channel_importance.parquet",
        explainer_checks=MODEL + "explainer_checks.parquet",
    log:
        "results/logs/fidelity/{dataset}/{protocol}/{model}.log",
    threads: 1
    resources:
        mem_mb=growing(1500),
        runtime=growing(10),
    params:
        settings=settings_from(parameters.fidelity),
        code=code("fidelity"),
    run:
        launch("fidelity", input, output, params, log, threads)
