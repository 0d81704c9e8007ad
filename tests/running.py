"""Run the workflow as a user does, and read what it leaves."""

import re
import subprocess
import sys

import yaml


def run(*arguments, module="pvsupply", check=True, **options):
    command = [sys.executable, *(["-m", module] if module else []), *map(str, arguments)]
    done = subprocess.run(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
    )
    assert not check or done.returncode == 0, done.stdout[-4000:]
    return done


def save_study(path, settings):
    path.write_text(yaml.safe_dump(settings), encoding="utf-8")
    return path


def rules_in(output):
    return set(re.findall(r"^ *(?:local)?rule (\w+):", output, re.MULTILINE)) - {"all"}
