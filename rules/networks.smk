GRAPH_METRICS = "results/networks/{dataset}/{network}/metrics/{subject}.parquet"


rule network:
    input:
        windows=WINDOWS,
    output:
        graph_metrics_file=GRAPH_METRICS,
    log:
        "results/logs/network/{dataset}/{network}/{subject}.log",
    threads: 1
    resources:
        mem_mb=growing(1500),
        runtime=growing(10, per_input_mb=0.1),
    params:
        settings=settings_from(parameters.network),
        code=lambda w: parameters.feature_code("network", plan.networks[w.network][1].use),
    run:
        launch("network", input, output, params, log, threads)
