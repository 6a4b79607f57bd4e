"""What the Snakefile and the command need: config, plan and job start-up."""
