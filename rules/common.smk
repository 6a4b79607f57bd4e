WINDOWS = "results/prepared/{dataset}/windows/{subject}.parquet"
TRIALS = "results/prepared/{dataset}/trials/{subject}.parquet"
COHORT = "results/prepared/{dataset}/cohort.parquet"
SPECTRA = "results/prepared/{dataset}/spectra.parquet"
FEATURES = "results/features/{dataset}/{subject}.{feature}.parquet"
SPLITS = "results/splits/{dataset}/{protocol}/{scope}.parquet"
MODEL = "results/models/{dataset}/{protocol}/{model}/"
FOLD = MODEL + "seed-{seed}/{part}/"
FOLD_LOG = "{dataset}/{protocol}/{model}/seed-{seed}/{part}"

CPU = placement(site)
GPU_IF_NEURAL = placement(site, lambda w: isinstance(plan.models[w.model][1], Neural))


wildcard_constraints:
    dataset="[^/]+",
    protocol="[^/]+",
    model="[^/]+",
    explainer="[^/]+",
    network="[^/]+",
    subject="[^/]+",
    scope="[^/]+",
    part="[^/]+",
    candidate="[^/]+",
    feature="[^/.]+",
    seed="[0-9]+",


def settings_from(function):
    return lambda wildcards: function(plan, dict(wildcards))


def names_only(wildcards):
    return {"names": plan.names(dict(wildcards))}


def each(pattern, combinations):
    return [pattern.format(**wildcards) for wildcards in combinations]


def files_in(folder, names):
    return {name: f"{folder}{name}.parquet" for name in names}


def every_fold(pattern):
    return lambda wildcards: [
        pattern.format(**wildcards, seed=seed, part=part)
        for seed in plan.config.seeds
        for part in plan.protocol(wildcards).parts
    ]


def feature_files(wildcards, subjects):
    return [
        (WINDOWS if feature == "raw" else FEATURES).format(
            dataset=wildcards["dataset"], subject=subject, feature=feature
        )
        for feature in plan.features[wildcards["model"]]
        for subject in subjects
    ]


def fold_data(wildcards):
    protocol = plan.protocol(wildcards)
    scope = protocol.scope(wildcards.part)
    return {
        "features": feature_files(wildcards, protocol.subjects(scope)),
        "splits": SPLITS.format(**wildcards, scope=scope),
    }
