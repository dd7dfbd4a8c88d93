"""Tables hold every instance, and those that earlier releases wrote stay readable."""

import json
from datetime import date, datetime, timedelta
from pathlib import Path
from random import Random

import pytest

import mipotc
from mipotc import Calendar, InputError, Instance
from mipotc.io.tables.workbook_reader import read_workbook

CONVERTED = Path(__file__).parent / "converted"
FIRST = Path(__file__).parents[1] / "formats" / "instance-1.json"
NAMES = [
    "Pick",
    "pick",
    "done",
    "none",
    "A 1",
    "A",
    "007",
    "=1",
    "'=1",
    "a > b",
    "[x",
    '["Pick"]',
    "#N/A",
    "Zoë;,",
    "-",
    "1e+11",
]
WEEKS = ["Mon-Fri 09:00-17:00", "Mon-Wed 09:00-13:00", "Mon-Fri 22:00-06:00", "daily 00:00-24:00"]
DEPARTURES = ["Mon-Fri 15:00", "Mon,Thu 3:00,17:00; Sat 12:00"]
START = datetime(2026, 3, 2)


def any_instance(seed):
    """Every key of version 3 is there or not by chance, with round times or with any."""
    random = Random(seed)

    def perhaps(**fields):
        return {name: value for name, value in fields.items() if random.random() < 0.5}

    def few(items, least=0):
        return random.sample(items, random.randint(least, min(3, len(items))))

    def number(low=-5, high=20):
        return random.uniform(low, high) if seed % 2 else random.randint(8 * low, 8 * high) / 8

    def times(least=0.125):
        return {agent: least + number(0, random.choice([0, 2])) for agent in few(agents, 1)}

    def own():
        return perhaps(
            route=random.choices(stages, k=random.randint(1, 4)),
            processing_times={s: times(0) for s in few(stages)},
            after={s: few(stages[: stages.index(s)]) for s in few(stages)},
        )

    def order(name):
        release, due = sorted([number(), number()])
        fields = own() | perhaps(type=random.choice([*types, None]), daily_penalty=number(0), required=True)
        route = fields.get("route") or types.get(fields.get("type"), {}).get("route") or stages
        ends = [(stage, number()) for stage in route[: random.randint(0, len(route))]]
        fixed = [
            {"stage": s, "end": end} | perhaps(agent=random.choice(agents), start=end - number(0, 2)) for s, end in ends
        ]
        return {
            "id": name,
            "release": release,
            "due": due,
            "revenue": number(0),
            "backlog_penalty": 1,
            "fixed": fixed,
        } | fields

    def stage(place):
        rework = {"probability": number(0, 1) / 2, "back_to": random.choice(stages[: place + 1])}
        more = perhaps(wait=number(0, 3), wait_variability=number(0, 1), variability=number(0, 2), rework=rework)
        more |= perhaps(after=few(stages[:place]), departs=random.choice(DEPARTURES) if dated else None)
        return {"name": stages[place], "processing_times": times()} | more

    agents, stages, dated = few(NAMES, 1), few(NAMES, 1), random.random() < 0.5
    types = {name: own() for name in few(NAMES)}
    closed = [START + timedelta(hours=random.choice([0, 13, 24, 48.5])) for _ in range(2)]
    calendar = perhaps(
        hours=random.choice(WEEKS),
        holidays=[date(2026, 3, 4)],
        closures=[(begin, begin + timedelta(hours=random.choice([4, 24]))) for begin in closed],
        agent_hours={agent: random.choice(WEEKS) for agent in few(agents)},
    )
    spans = [(begin, begin + 0.125 + number(0, 3)) for begin in (number() for _ in range(4))]
    return Instance(
        horizon=1 + number(0),
        agents=agents,
        stages=[stage(place) for place in range(len(stages))],
        types=types,
        orders=[order(name) for name in few(NAMES)],
        absences={agent: few(spans) for agent in few(agents)},
        calendar=Calendar(start=START, **calendar) if dated else None,
        **perhaps(name=random.choice(NAMES), now=number(0, 3)),
    )


@pytest.mark.parametrize(("suffix", "seeds"), [(".csv", range(80)), (".xlsx", range(80, 100))])
def test_every_instance_round_trips(tmp_path, suffix, seeds):
    for seed in seeds:  # Each takes the place of the last, whose further tables must not linger.
        original = any_instance(seed)
        mipotc.save(original, tmp_path / f"copy{suffix}")
        assert mipotc.load(tmp_path / f"copy{suffix}") == original, seed


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    ("version", "original"), [(1, FIRST), (2, CONVERTED / "instance-2.json"), (3, CONVERTED / "instance-3.json")]
)
def test_converted_files_open_whole(version, original, suffix):
    """Those of version 1 were written by release 0.1.0."""
    loaded = mipotc.load(CONVERTED / f"instance-{version}{suffix}")
    assert (loaded.format_version, loaded.to_dict()) == (version, json.loads(original.read_text("utf-8")))


def test_version_1_is_written_as_it_was(tmp_path):
    for path in mipotc.save(mipotc.load(FIRST), tmp_path / "instance-1.csv"):
        assert path.read_text() == (CONVERTED / path.name).read_text()
    mipotc.save(mipotc.load(FIRST), tmp_path / "instance-1.xlsx")
    now, then = (read_workbook(folder / "instance-1.xlsx") for folder in (tmp_path, CONVERTED))
    assert {title: sheet.rows for title, sheet in now.items()} == {title: sheet.rows for title, sheet in then.items()}


def test_a_later_version_is_refused(tmp_path):
    settings = mipotc.save(mipotc.load(CONVERTED / "instance-2.json"), tmp_path / "copy.csv")[2]
    settings.write_text(settings.read_text().replace("format_version,2", "format_version,4"))
    with pytest.raises(InputError, match="upgrade"):
        mipotc.load(tmp_path / "copy.csv")
