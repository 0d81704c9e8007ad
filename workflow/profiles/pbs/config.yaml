# OpenPBS or PBS Professional. Copy this folder to add your site's queue and project to `qsub`.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/cluster_logs && qsub -V -j oe -o .snakemake/cluster_logs/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=$(({resources.runtime} * 60))
cluster-generic-status-cmd: pvsupply job-status pbs
cluster-generic-cancel-cmd: qdel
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
