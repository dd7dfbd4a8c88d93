"""Whose token opens what. The office's file keeps only digests of people's tokens."""

import secrets
from collections.abc import MutableMapping
from hashlib import sha256
from hmac import compare_digest
from threading import Lock
from typing import Any, Literal, NamedTuple

Role = Literal["planner", "sales", "clerk"]
_SETTING = "links"


class Visitor(NamedTuple):
    role: Role
    agent: str | None = None
    """A clerk's."""

    @property
    def name(self) -> str:
        """As the journal names whoever reported something."""
        return self.agent or self.role.capitalize()


def new_token() -> str:
    return secrets.token_urlsafe(24)


def _digest(token: str) -> str:
    return sha256(token.encode(errors="replace")).hexdigest()


class Keys:
    """The planner's token, and the links of sales and of each clerk."""

    def __init__(self, planners_token: str) -> None:
        self._planner, self._lock = _digest(planners_token), Lock()
        self.links: dict[Visitor, str] = {}

    def visitor_of(self, token: str) -> Visitor | None:
        """It takes the same time whether the token is right, nearly right or wrong."""
        digest, known = _digest(token), {**self.links, Visitor("planner"): self._planner}
        matches = [visitor for visitor, own in known.items() if compare_digest(own, digest)]
        return matches[0] if matches else None

    def load(self, settings: MutableMapping[str, Any]) -> None:
        with self._lock:
            self.links = {Visitor(role, agent): digest for role, agent, digest in settings.get(_SETTING, ())}

    def change(self, settings: MutableMapping[str, Any], visitor: Visitor, token: str | None) -> None:
        """Replace the visitor's token, or with None revoke it."""
        with self._lock:
            rows = [row for row in settings.get(_SETTING, ()) if Visitor(*row[:2]) != visitor]
            settings[_SETTING] = rows + ([[*visitor, _digest(token)]] if token else [])
        self.load(settings)
