# SLURM. Copy this folder to add your site's account and partition.
executor: slurm
jobs: 100
cores: 16  # the most that one job, or one group of small jobs, asks for
retries: 2  # each with more memory and time
latency-wait: 60
scheduler: greedy
rerun-incomplete: true
group-components:
  checksums: 50
  rooftop_results: 3
  utility_results: 3
  building_results: 2
  homes: 2
  report: 2
# default-resources:
#   slurm_account: my_project
#   slurm_partition: normal
