"""Short ways to write tiny instances and to run the command."""

import subprocess
import sys

from mipotc import Instance


def order(id, release=0, due=10, revenue=100, backlog_penalty=30, **more):
    return dict(id=id, release=release, due=due, revenue=revenue, backlog_penalty=backlog_penalty, **more)


def instance(orders, stages=({"A": 1},), horizon=10, **more):
    """Stages are named s1, s2, ..."""
    named = [{"name": f"s{n}", "processing_times": times} for n, times in enumerate(stages, 1)]
    return Instance(horizon=horizon, stages=named, orders=orders, **more)


def run(*args, cwd=None):
    command = [sys.executable, "-m", "mipotc", *map(str, args)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=cwd, check=False)
