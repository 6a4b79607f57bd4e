NETWORK = "results/networks/{dataset}/{network}/"
SUBJECT_METRICS = NETWORK + "metrics/{subject}.parquet"
SUBJECT_ARRAYS = NETWORK + "arrays/{subject}.parquet"
NETWORK_TABLES = "graph_metrics graph_tests node_metrics node_tests edge_means edge_tests".split()


def networks_that_are(learned):
    names = [name for name in plan.networks if plan.is_learned(name) == learned]
    return "|".join(map(re.escape, names)) or "(?!)"


def teacher_files(wildcards):
    teacher = plan.teacher(wildcards)
    return {
        "features": feature_files(teacher, [wildcards.subject]),
        "splits": SPLITS.format(**teacher, scope=WHOLE_COHORT),
        "checkpoints": expand(
            FOLD + "checkpoint.npz",
            **teacher,
            seed=plan.config.seeds[0],
            part=plan.protocol(teacher).parts,
        ),
    }


def every_subject(pattern):
    return lambda w: expand(pattern, **w, subject=plan.datasets[w.dataset].subjects)


rule network:
    input:
        windows=WINDOWS,
    output:
        metrics=SUBJECT_METRICS,
        arrays=SUBJECT_ARRAYS,
    log:
        "results/logs/network/{dataset}/{network}/{subject}.log",
    wildcard_constraints:
        network=networks_that_are(learned=False),
    threads: 1
    resources:
        **CPU,
        mem_mb=growing(1500),
        runtime=growing(10, per_input_mb=0.1),
    params:
        settings=settings_from(parameters.network),
        code=lambda w: parameters.feature_code("network", plan.networks[w.network][1].use),
    run:
        launch("network", input, output, params, log, threads)


rule learned_network:
    input:
        unpack(teacher_files),
    output:
        metrics=SUBJECT_METRICS,
        arrays=SUBJECT_ARRAYS,
    log:
        "results/logs/network/{dataset}/{network}/{subject}.log",
    wildcard_constraints:
        network=networks_that_are(learned=True),
    threads: 1
    resources:
        **CPU,
        mem_mb=growing(3000),
        runtime=growing(30),
    params:
        settings=settings_from(parameters.learned_network),
        code=code("learned_network"),
    run:
        launch("learned_network", input, output, params, log, threads)


rule compare_networks:
    input:
        metrics=every_subject(SUBJECT_METRICS),
        arrays=every_subject(SUBJECT_ARRAYS),
        cohort=COHORT,
    output:
        **files_in(NETWORK, NETWORK_TABLES),
    log:
        "results/logs/compare_networks/{dataset}/{network}.log",
    threads: 1
    resources:
        **CPU,
        mem_mb=growing(1500, per_input_mb=10),
        runtime=growing(20),
    params:
        settings=settings_from(parameters.compare_networks),
        code=code("compare_networks"),
    run:
        launch("compare_networks", input, output, params, log, threads)
