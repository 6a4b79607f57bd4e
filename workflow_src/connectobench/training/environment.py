"""What a job's start-up tells the training code."""

# An environment variable, set if SLURM gave the job a GPU.
GPU_PROMISED = "CONNECTOBENCH_GPU_PROMISED"
