"""One id in several spellings, as where two systems' exports were joined: 4701, 0000004701 and 4701.0."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence

_NOISE = re.compile(r"^['#]|^=\x22|\x22$|[\u200b\ufeff]|(?<=^\d)[, ](?=\d{3}$)|\.0+$|(?<=[^\W\d])[-_ ]+(?=\d)", re.M)
_DIGITS = "0123456789"
_ZEROS = re.compile(r"(?<![\d.,])0+(?=\d)")


def id_keys(names: Sequence[str]) -> list[str]:
    """The same for ids that differ only in case, in zeros before a number, or in the mark after a prefix."""
    text = "\n".join(name.replace("\n", " ") for name in names).casefold()
    return _ZEROS.sub("", _NOISE.sub("", text)).split("\n") if names else []


def _without_prefix(keys: list[str]) -> list[str]:
    """Where the ids are plain numbers and numbers with one and the same prefix, as 4701 and SO-4701 are."""
    if not any(map(str.isdigit, keys)) or len({key.rstrip(_DIGITS) for key in keys} - {""}) != 1:
        return keys
    return [key[len(prefix) :] or key if (prefix := key.rstrip(_DIGITS)).isalpha() else key for key in keys]


def spellings(names: Sequence[str], prefixed: bool = False) -> list[list[int]]:
    """The indices of each group of different ids that could be one. If `prefixed`, some may also lack a prefix."""
    keys = _without_prefix(id_keys(names)) if prefixed else id_keys(names)
    if len(set(keys)) == len(keys):
        return []
    groups = defaultdict(list)
    for index, key in enumerate(keys):
        groups[key].append(index)
    return [group for group in groups.values() if len(group) > 1]


def respelled(names: Iterable[str], known: Collection[str]) -> dict[str, str]:
    """For each id that is not known, its only known spelling, or else the first among the ids themselves."""
    strange = [name for name in dict.fromkeys(names) if name and name not in known]
    if not strange:
        return {}
    candidates = defaultdict(list)
    for name, key in zip(known, id_keys(list(known)), strict=True):
        candidates[key].append(name)
    found = {}
    for name, key in zip(strange, id_keys(strange), strict=True):
        if len(others := candidates.setdefault(key, [name])) == 1 and others[0] != name:
            found[name] = others[0]
    return found
