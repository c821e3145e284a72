"""The one search over a study's tolerances, whatever its kind."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from freqdesign.analysis.margins import STABILITY
from freqdesign.arrays import Floats
from freqdesign.design.limits import Limit, hardest_of
from freqdesign.errors import Fault, InputError
from freqdesign.lockstep import in_lockstep
from freqdesign.progress import tracked
from freqdesign.schema.spec import Spec
from freqdesign.schema.tolerances import Tolerance, tolerances_of, varied
from freqdesign.studies.tolerances.worst_case import Effort, Exploration, explore, lowest_places

Model = TypeVar("Model", bound=Spec)
Built = TypeVar("Built")
Case = TypeVar("Case")

MOST_TOLERANCES = 20
_WIDEST_RATIO = 1e5
_AMPLE = 1e3
#: The size of a further score that stands for "far off", as a logarithm.
FAR = 30.0
#: Variants that are judged together, between two reports of progress.
_BATCH = 200
#: Keys whose value is a choice, which cannot be uncertain.
_CHOSEN = {"require", "load_step", "loads"}


class Judged(NamedTuple):
    """A variant's limits, and further scores whose lowest values are worth finding."""

    limits: tuple[Limit, ...]
    further: tuple[float, ...] = ()


@dataclass(frozen=True)
class Search(Generic[Case]):
    """The variants of a study that were tried, the seeded sample first."""

    study: Any
    tolerances: tuple[Tolerance, ...]
    cases: Sequence[Case]
    #: Each limit at its own worst.
    limits: tuple[Limit, ...]
    found: Exploration
    #: How many scores after the reserve are the further ones.
    further: int

    @property
    def passed(self) -> bool:
        """Whether every variant passes."""
        return all(limit.met for limit in self.limits)

    @property
    def sample_size(self) -> int:
        """The number of cases in the sample."""
        return self.found.sample_size

    @property
    def share_passing(self) -> float:
        """The share of the sample that passes."""
        return self.found.share_reaching(0, 1.0)

    def worst_values(self) -> tuple[float, ...]:
        """The inputs of the variant with the least reserve, in SI."""
        return tuple(_values(self.tolerances, self.found.lowest(0)).tolist())

    def worst(self) -> Any:
        """That variant of the study."""
        return _variant(self.study, self.tolerances, self.worst_values())

    def critical(self) -> list[Case]:
        """The cases in which some score is lowest, the one with the least reserve first."""
        return [self.cases[n] for n in lowest_places(self.found.scores)]

    def influence(self) -> tuple[float, ...]:
        """Each input's share of the swings in score that the inputs cause one at a time.

        Where a margin governs, the further scores are used, as M_p is flat at 1 over a wide range.
        """
        lines = self.found.lines
        room = lines[:, :, 1 : 1 + self.further].min(axis=2, initial=np.inf)
        by_margin = min(self.limits, key=lambda limit: limit.reserve).is_margin
        swings = np.ptp(room if by_margin and np.isfinite(room).all() else lines[:, :, 0], axis=1)
        return tuple((swings / (swings.sum() or 1.0)).tolist())


def search(
    study: Model,
    build: Callable[[Model], Built],
    judged: Callable[[Sequence[Built]], Iterable[tuple[Case, Judged]]],
    effort: Effort,
) -> Search[Case]:
    """Look for the variants of a study that come nearest to missing each of its limits.

    `build` makes ready a variant for being `judged`, and runs on many at once, in lockstep.
    """
    tolerances, cases, verdicts = tolerances_of(study), list[Case](), list[Judged]()

    def built(values: Sequence[float]) -> Built:
        return build(_variant(study, tolerances, values))

    def scores_at(points: Floats) -> Floats:
        batches = np.array_split(points, len(points) // _BATCH + 1)
        for batch in tracked(batches, len(batches), "Tolerances"):
            for case, verdict in judged(in_lockstep(built, _values(tolerances, batch))):
                cases.append(case)
                verdicts.append(verdict)
        others = [limit.name for limit in verdicts[0].limits if not limit.is_margin]
        return np.array([_scores(each, others) for each in verdicts[-len(points) :]])

    found = explore(scores_at, _log_ratios(tolerances), effort)
    limits = hardest_of(limit for each in verdicts for limit in each.limits)
    return Search(study, tolerances, cases, limits, found, len(verdicts[0].further))


def _scores(judged: Judged, others: Sequence[str]) -> list[float]:
    """The reserve, the further scores, and the reserve of each limit that is not a margin."""
    reserves = {limit.name: min(limit.reserve, _AMPLE) for limit in judged.limits}
    # The reserve is flat where M_p is 1 and where the loop is unstable, so the others break ties.
    tie_break = 1e-10 * (FAR + min((*judged.further, FAR)))
    # An unstable variant leaves some limits undefined, and must not pass for their worst case.
    stable = reserves[STABILITY] > 0
    own = (reserves.get(name, _AMPLE) if stable else _AMPLE for name in others)
    return [min(reserves.values()) + tie_break, *judged.further, *own]


def has_tolerances(study: Spec) -> bool:
    """Whether there is anything to search. Tolerances that cannot be searched are refused."""
    found = tolerances_of(study)
    if len(found) > MOST_TOLERANCES:
        problem = f"{len(found)} inputs have a tolerance, and the limit is {MOST_TOLERANCES}"
        raise InputError(f"{problem}; keep those that matter")
    if chosen := [each for each in found if _CHOSEN & {*each.path}]:
        raise InputError(
            Fault(each.key, "is chosen, not measured; give one value") for each in chosen
        )
    return bool(found)


def _log_ratios(tolerances: Sequence[Tolerance]) -> Floats:
    """For each input, the log of the ratio of its ends; 0 if it can be negative."""
    ratios = (
        each.high / max(each.low, each.high / _WIDEST_RATIO) if each.low >= 0 else 1.0
        for each in tolerances
    )
    return np.log(list(ratios))


def _values(tolerances: Sequence[Tolerance], points: Floats) -> Floats:
    """The inputs in SI at points of the unit cube."""
    low, high = np.array([(each.low, each.high) for each in tolerances]).T
    return np.asarray(low * (1 - points) + high * points)


def _variant(study: Model, tolerances: Sequence[Tolerance], values: Sequence[float]) -> Model:
    try:
        return varied(study, tolerances, values)
    except InputError as error:
        mend = "narrow the tolerances, within which this happens"
        raise InputError(Fault(f.field, f"{f.problem}; or {mend}") for f in error.faults) from None
