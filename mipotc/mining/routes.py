"""The routes that new orders will take, and the rework that the logged ones hide in theirs."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from mipotc.mining.estimators import rework_of
from mipotc.mining.parameters import ROUTES
from mipotc.mining.tasks import Route


@dataclass(frozen=True)
class UsualRoutes:
    shares: dict[Route, float]
    """The commonest first, each with its share of the cases."""
    types: dict[str, Route]
    """The commonest route of each type that the log names."""
    rework: dict[int, tuple[float, int]]
    """By stage: the probability, and the stage to go back to."""
    detours: list[int]


def routes_of(logged: Sequence[Route], types: Sequence[str], others: Iterable[Route]) -> UsualRoutes:
    """`types` are those of the `logged` cases. The stages of the `others` must be on some route too."""
    every = Counter(logged)
    variants, detours = _without_detours(Counter(dict(every.most_common(ROUTES.variants))))
    # Cases that pass the same stages in another order have one route, in the order that most of them take.
    orders: dict[frozenset[int], Counter[Route]] = defaultdict(Counter)
    for route, count in variants.items():
        orders[frozenset(route)][_first_visits(route)] += count
    plain = Counter({same.most_common(1)[0][0]: same.total() for same in orders.values()})
    total = variants.total()
    shares = {
        route: count / total
        for place, (route, count) in enumerate(plain.most_common(ROUTES.most_listed))
        if not place or count >= ROUTES.share_listed * total
    }
    by_type: dict[str, Counter[Route]] = defaultdict(Counter)
    for (kind, route), count in Counter(zip(types, logged, strict=True)).items():
        if kind:
            by_type[kind][_first_visits(tuple(stage for stage in route if stage not in detours) or route)] += count
    typed = {kind: routes.most_common(1)[0][0] for kind, routes in by_type.items()}
    shares |= {route: plain[route] / total for route in typed.values()}
    covered = {stage for route in shares for stage in route}
    for route, count in (*plain.most_common(), *every.most_common(), *((route, 0) for route in others)):
        if not covered.issuperset(route):
            covered.update(route)
            shares[route if route in plain else _one_detour_each(route, detours)] = count / total
    return UsualRoutes(shares, typed, _rework(variants, plain, list(shares)), detours)


def _first_visits(route: Route) -> Route:
    return tuple(dict.fromkeys(route))


def _one_detour_each(route: Route, detours: list[int]) -> Route:
    """Each stage once, but for the one to which a detour first leads back."""
    steps: list[int] = []
    fresh = False
    for previous, stage in zip((-1, *route), route, strict=False):
        leads_back, fresh = fresh and previous in detours, stage not in steps
        if fresh or leads_back:
            steps.append(stage)
    return tuple(steps)


def _moves(route: Route) -> Iterator[tuple[int, int | None]]:
    """Each step's stage, and the stage to which the case then went back, if it did."""
    place = {stage: number for number, stage in enumerate(_first_visits(route))}
    for stage, following in zip(route, (*route[1:], None), strict=True):
        yield stage, following if following is not None and place[following] <= place[stage] else None


def _returns(variants: Mapping[Route, int]) -> dict[int, Counter[int | None]]:
    found: dict[int, Counter[int | None]] = defaultdict(Counter)
    for route, count in variants.items():
        for stage, back in _moves(route):
            found[stage][back] += count
    return found


def _without_detours(variants: Counter[Route]) -> tuple[Counter[Route], list[int]]:
    detours: list[int] = []
    while found := [
        stage
        for stage, backs in _returns(variants).items()
        if backs[None] <= (1 - ROUTES.always_back) * (backs.total() - backs[stage])
        and backs.total() > backs[stage] + backs[None]
    ]:
        detours += found
        shorter: Counter[Route] = Counter()
        for route, count in variants.items():
            shorter[tuple(stage for stage in route if stage not in found) or route] += count
        if shorter == variants:
            break
        variants = shorter
    return variants, detours


def _rework(variants: Counter[Route], plain: Counter[Route], listed: list[Route]) -> dict[int, tuple[float, int]]:
    """A stage has one target: the commonest that lies behind it on the usual route, or on every listed one."""
    rework = {}
    for stage, backs in _returns(variants).items():
        probability, targets = rework_of(backs.total(), {back: n for back, n in backs.items() if back is not None})
        if probability:
            behind = [route[: route.index(stage) + 1] for route in listed if stage in route]
            usual = behind[0] if stage in listed[0] else ()
            target = next((back for back in targets if back in usual or all(back in steps for steps in behind)), stage)
            rework[stage] = (probability, target)
    logged = sum(len(route) * count for route, count in variants.items())
    while sum(_expected_tasks(route, rework) * count for route, count in plain.items()) > ROUTES.excess * logged:
        rework = {stage: (0.9 * probability, target) for stage, (probability, target) in rework.items()}
    rounded = {stage: (float(f"{probability:.2g}"), target) for stage, (probability, target) in rework.items()}
    return {stage: loop for stage, loop in rounded.items() if loop[0] >= 0.001}


def _expected_tasks(route: Route, rework: Mapping[int, tuple[float, int]]) -> float:
    """A step is passed once, and once more for each return across it."""
    total, crossing = 0.0, 0.0
    landing: dict[int, float] = defaultdict(float)
    for step in reversed(range(len(route))):
        stage = route[step]
        probability, target = rework.get(stage, (0.0, stage))
        visits = (1 + crossing) / (1 - probability)
        landing[target if target in route[:step] else stage] += visits * probability
        crossing += visits * probability - landing[stage]
        total += visits
    return total
