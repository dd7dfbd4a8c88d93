"""The untidy days in tests/faults/days, and the commands run in this process."""

import json
import shlex
from pathlib import Path

from typer.testing import CliRunner

from mipotc import Result
from mipotc.cli.app import app

DAYS = Path(__file__).parent.parent / "faults" / "days"
TABLES = '--process process.csv --hours "Mon-Fri 09:00-17:00" --serve-all --start 2026-05-11'


def command(line, status=0):
    done = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.stdout


def answer(line):
    return Result.from_dict(json.loads(command(f"{line} --json")))


def left(result):
    """The work that is planned, as order, stage and agent."""
    return sorted((task.order, task.stage, task.agent) for task in result.tasks if not task.fixed)
