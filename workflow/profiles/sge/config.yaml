# Grid Engine. Copy this folder if your site's parallel environment is not `smp`, or it asks for
# memory by another name.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  mkdir -p .snakemake/cluster_logs && qsub -terse -V -cwd -S /bin/sh -j y -o .snakemake/cluster_logs/
  -pe smp {threads} -l mem_free={resources.mem_mb}M -l h_rt=$(({resources.runtime} * 60))
cluster-generic-status-cmd: pvsupply job-status sge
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
