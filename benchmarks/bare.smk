# The jobs, inputs and outputs of the `planning` case, with no settings or resources.
SUBJECTS = range(config["subjects"])
MODELS = range(config["models"])
FOLD = "predictions curves fits weights tuning checkpoint".split()
MODEL = "predictions curves fits weights tuning scores subjects chance fusion".split()


rule tables:
    input:
        expand("models/{model}/{table}", model=MODELS, table=MODEL),
    output:
        touch("tables"),


rule prepare:
    output:
        touch("windows/{subject}"),
        touch("trials/{subject}"),
    log:
        "logs/prepare/{subject}",


rule features:
    input:
        "windows/{subject}",
    output:
        touch("features/{subject}"),
    log:
        "logs/features/{subject}",


rule split:
    input:
        expand("trials/{subject}", subject=SUBJECTS),
    output:
        touch("splits"),


rule train:
    input:
        expand("features/{subject}", subject=SUBJECTS),
        "splits",
    output:
        touch(expand("folds/{{model}}/{{fold}}/{table}", table=FOLD)),
    log:
        "logs/train/{model}/{fold}",


rule score:
    input:
        expand("folds/{{model}}/{fold}/{table}", fold=SUBJECTS, table=FOLD[:-1]),
    output:
        touch(expand("models/{{model}}/{table}", table=MODEL)),
    log:
        "logs/score/{model}",
