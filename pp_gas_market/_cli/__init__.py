"""The command `pp-gas-market`."""

import os
import sys
from collections.abc import Sequence

from .._errors import InfeasibleError, InputError, MarketError
from .arguments import parser
from .console import complain, escape_what_cannot_be_printed, say, showing_log, showing_warnings

_INTERRUPTED = 130
_HOW_TO_OWN = "\n  The command 'template' writes a workbook: mark the utility's units there, and give it to --columns."


def main(arguments: Sequence[str] | None = None) -> int:
    escape_what_cannot_be_printed()
    try:
        given = parser().parse_args(arguments)
    finally:
        say("", end="")  # The help is still in the buffer.
    try:
        from .commands import run

        with showing_warnings(), showing_log(given.verbose):
            return run(given)
    except MarketError as error:
        lacks_owner = isinstance(error, InputError) and any(
            "no unit is strategic" in str(each) for each in error.faults
        )
        complain(f"error: {error}" + _HOW_TO_OWN * lacks_owner)
        return 2 if isinstance(error, InputError) else 3 if isinstance(error, InfeasibleError) else 5
    except KeyboardInterrupt:
        complain("interrupted")
        if arguments is None:  # The process is the command's own.
            _exit_if_solver_lingers()
        return _INTERRUPTED


def _exit_if_solver_lingers() -> None:
    """Python would wait for a HiGHS that is deep in its presolve."""
    from .._solve.parallel import any_thread_left

    if any_thread_left():
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(_INTERRUPTED)
