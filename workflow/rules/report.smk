# What a run rests on, and the report.

from pathlib import Path

CHECKSUMS = {key: layout.checksums(job) for key, job in plan.checksum_jobs.items()}


rule hash_inputs:
    """Checksum the files that one key names."""
    input:
        lambda wildcards: plan.files(wildcards.key),
    output:
        layout.checksums("{key}"),
    log:
        layout.log("hash_inputs.{key}"),
    benchmark:
        layout.benchmark("hash_inputs.{key}")
    conda:
        CONDA_ENVIRONMENT
    threads: 1
    resources:
        mem_mb=200,
        runtime=60,
    params:
        settings=lambda wildcards: plan.settings(
            "hash_inputs", wildcards.key, key=wildcards.key, patterns=study.paths()[wildcards.key]
        ),
    shell:
        STEP


rule write_provenance:
    """Record versions, settings, checksums, credits and fallbacks."""
    input:
        sorted(set(CHECKSUMS.values())),
        NOTES,
    output:
        layout.provenance,
    log:
        layout.log("write_provenance"),
    benchmark:
        layout.benchmark("write_provenance")
    conda:
        CONDA_ENVIRONMENT
    threads: 1
    resources:
        mem_mb=200,
        runtime=5,
    params:
        settings=lambda wildcards: plan.settings(
            "write_provenance",
            study=study,
            checksums=CHECKSUMS,
            note_files=NOTES,
            orders=plan.orders,
        ),
    shell:
        STEP


rule write_report:
    """Write report.html."""
    input:
        layout.provenance,
        REPORTED,
    output:
        layout.report,
    log:
        layout.log("write_report"),
    benchmark:
        layout.benchmark("write_report")
    conda:
        CONDA_ENVIRONMENT
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        settings=lambda wildcards: plan.settings(
            "write_report",
            area=study.area,
            has_rooftop=bool(study.rooftop),
            scenario=study.utility and study.utility.main,
            building_methods=study.building_methods,
            building_scenario=study.buildings and study.buildings.main_scenario,
            has_homes=bool(study.floor_space),
            has_residential_grid=study.has_residential_grid,
            has_adoption=bool(study.adoption),
            interconnection=[
                Path(path).stem
                for path in REPORTED
                if Path(path).parent == layout.interconnection("")
            ],
        ),
    shell:
        STEP
