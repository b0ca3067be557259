"""Types for numeric flags."""

from typing import Any

import click

_LARGEST = 1e9


class Positive(click.FloatRange):
    """A number above zero. click's own range lets ``nan`` and ``inf`` through."""

    name = "number"

    def __init__(self, most: float | None = None) -> None:
        super().__init__(min=0, max=most, min_open=True)

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number = super().convert(value, param, ctx)
        if not number <= _LARGEST:
            self.fail(f"{value} is not a number up to {_LARGEST:g}.", param, ctx)
        return number
