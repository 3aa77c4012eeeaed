"""How a solver says that it has no day. `_explain/` puts it into words, so these never reach the user."""

from collections.abc import Hashable

from .._case import MarketCase
from .._case.gas import GasCase
from .._errors import MarketError
from .._model.day import Day


class NoSolution(Exception):
    """Some steps gave no solution. `relaxation` is theirs, and `proven` says that even it has none.

    `refuted` says that the solver has proven by other means that the exact problem has none. `region` is then a step
    and a part of its gas net that has no state, if one is known.
    """

    def __init__(
        self, relaxation: Day, *, proven: bool, refuted: bool = False, region: tuple[int, GasCase] | None = None
    ) -> None:
        super().__init__()
        self.relaxation, self.proven, self.refuted, self.region = relaxation, proven, refuted, region


class NoOffers(Exception):
    """It is proven that every outcome of every offer breaks a limit. In `steps`, a step alone has none."""

    def __init__(self, case: MarketCase, steps: list[int]) -> None:
        super().__init__()
        self.case, self.steps = case, steps


class ScenarioFailure(Exception):
    """One scenario, or with a `label` of None the forecast, has no day or no offers."""

    def __init__(self, label: Hashable, failure: NoSolution | NoOffers | MarketError) -> None:
        super().__init__()
        self.label, self.failure = label, failure
