"""The built-in protocols."""

PROTOCOLS = {
    "loso": "connectobench.protocols.by_subject:LeaveOneSubjectOut",
    "subject_kfold": "connectobench.protocols.by_subject:SubjectKFold",
}
