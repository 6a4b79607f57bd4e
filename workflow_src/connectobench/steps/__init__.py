"""One entry per rule: read the job's files, call the package, write the job's files."""
