"""Compiled code on disk follows an upgrade, and outlasts damage."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mipotc

KERNEL = """
from mipotc.core.kernels import kernel
from mipotc.core.toy_helper import scaled

@kernel
def answer(value):
    return scaled(value)
"""
HELPER = """
from mipotc.core.kernels import helper
from mipotc.core.toy_constant import FACTOR

@helper
def scaled(value):
    return FACTOR * value
"""
SCRIPT = "from mipotc.core.toy import answer; print(answer(7), sum(answer.stats.cache_hits.values()))"


@pytest.fixture
def installed(tmp_path):
    """A copy of the core with one more kernel, which has run once."""
    package = Path(mipotc.__file__).parent
    shutil.copytree(
        package / "core", core := tmp_path / "mipotc" / "core", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name, text in {"../__init__": "", "toy": KERNEL, "toy_helper": HELPER, "toy_constant": "FACTOR = 2"}.items():
        (core / f"{name}.py").write_text(text)
    assert answer_and_hits(tmp_path) == [14, 0]
    return tmp_path


def answer_and_hits(folder):
    environment = os.environ | {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "cache")}
    return list(
        map(int, subprocess.check_output([sys.executable, "-B", "-c", SCRIPT], cwd=folder, env=environment).split())
    )


def test_a_constant_two_imports_away_renews_the_kernel(installed):
    assert answer_and_hits(installed) == [14, 1]
    (installed / "mipotc" / "core" / "toy_constant.py").write_text("FACTOR = 3")
    assert answer_and_hits(installed) == [21, 0]


def test_a_damaged_or_empty_file_is_rebuilt(installed):
    [file] = (installed / "cache").rglob("*.kernel")
    for content in (file.read_bytes()[:-100], b""):
        file.write_bytes(content)
        assert answer_and_hits(installed) == [14, 0]
