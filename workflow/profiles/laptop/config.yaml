# One machine. Jobs run side by side while their memory fits in `mem_mb`: raise it if you have more.
cores: all
resources:
  mem_mb: 6000
scheduler: greedy
rerun-incomplete: true
