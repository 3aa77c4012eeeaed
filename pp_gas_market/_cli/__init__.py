"""The command `pp-gas-market`."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .._errors import InfeasibleError, InputError, MarketError, MarketWarning
from .arguments import parser


def main(arguments: Sequence[str] | None = None) -> int:
    given = parser().parse_args(arguments)
    try:
        from .commands import run

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            warnings.simplefilter("default", MarketWarning)
            warnings.showwarning = _show_warning
            return run(given)
    except MarketError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 3 if isinstance(error, InfeasibleError) else 5
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"warning: {message}", file=sys.stderr)
