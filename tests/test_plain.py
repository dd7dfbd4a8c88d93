import json
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from mipotc.data.plain import Plain, plain
from mipotc.data.result import ModelSize


class Pair(NamedTuple):
    name: str
    at: datetime


@dataclass
class Whole(Plain):
    pairs: tuple
    size: ModelSize | None = None
    _hidden: int = 0


@dataclass
class Chosen(Plain):
    exported = ("mean", "whole")

    values: np.ndarray
    whole: Whole

    @property
    def mean(self):
        return self.values.mean()


def test_nested_answers_become_json():
    whole = Whole((Pair("a", datetime(2026, 1, 5, 9)),), ModelSize(constraints=1, binaries=2, continuous=3))
    assert json.loads(json.dumps(plain({"x": Chosen(np.array([1, 2]), whole)}))) == {
        "x": {
            "mean": 1.5,
            "whole": {
                "pairs": [{"name": "a", "at": "2026-01-05T09:00:00"}],
                "size": {"constraints": 1, "binaries": 2, "continuous": 3},
            },
        }
    }
