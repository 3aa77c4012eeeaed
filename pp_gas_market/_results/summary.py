"""A few named figures, for a terminal and for a notebook."""

from abc import ABC, abstractmethod
from html import escape
from math import isnan


def money(eur: float) -> str:
    return "unknown" if isnan(eur) else f"{round(eur, 2) + 0.0:,.2f}"


class Summarised(ABC):
    @abstractmethod
    def _summary(self) -> list[tuple[str, str]]: ...

    def __repr__(self) -> str:
        return "\n".join(f"{name:<17}{text}" for name, text in self._summary())

    def _repr_html_(self) -> str:
        cells = (
            f'<tr><th style="text-align:left">{name}</th><td>{escape(text)}</td></tr>' for name, text in self._summary()
        )
        return f"<table>{''.join(cells)}</table>"
