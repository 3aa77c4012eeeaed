"""The solvers' tolerances, fractions and limits on work, in one place.

A tolerance says when two numbers count as the same, and so is part of what "proven" means. A fraction or a limit on
work only steers a search: another value may change the time, and the gap that is reached, but no bound becomes untrue.
Limits on work are counts, not seconds, so that a run without a time limit is repeatable. A number that only scales a
row, or keeps a divisor from zero, stays beside its formula.
"""

from .bidding import *  # noqa: F403
from .clearing import *  # noqa: F403
from .commitment import *  # noqa: F403
from .gas import *  # noqa: F403
from .linepack import *  # noqa: F403
from .offers import *  # noqa: F403
from .results import *  # noqa: F403
