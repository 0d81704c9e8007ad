# Inputs that have no path. These jobs stay on the machine that runs Snakemake.


rule download_input:
    """Fetch one input into the cache."""
    input:
        lambda wildcards: plan.files(*plan.own_boundaries),
    output:
        directory(layout.download("{name}")),
        record=layout.download_record("{name}"),
        notes=layout.notes("download_input.{name}"),
    log:
        layout.log("download_input.{name}"),
    benchmark:
        layout.benchmark("download_input.{name}")
    wildcard_constraints:
        name=r"[\w-]+",
    localrule: True
    conda:
        CONDA_ENVIRONMENT
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10080),
    params:
        settings=lambda wildcards: plan.settings(
            "download_input", *plan.own_boundaries, **plan.download_arguments(wildcards.name)
        ),
    shell:
        STEP


DOWNLOADS = sorted({order.name for order in plan.orders.values()})
NOTES += [layout.notes(f"download_input.{name}") for name in DOWNLOADS]


rule download:
    """Fetch everything, so that the rest can run with no network."""
    input:
        [layout.download(name) for name in DOWNLOADS],
    localrule: True
