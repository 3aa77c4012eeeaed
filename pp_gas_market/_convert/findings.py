"""What the input checks find, gathered so that the user hears of everything at once."""

from .._errors import Fault, InputError
from .._messages import warn_user


class Findings:
    def __init__(self) -> None:
        self.faults: list[Fault] = []
        self.warnings: list[str] = []

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(dict.fromkeys(self.faults))

    def report(self) -> None:
        self.raise_faults()
        for message in dict.fromkeys(self.warnings):
            warn_user(message)
