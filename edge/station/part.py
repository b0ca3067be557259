"""Something that the station keeps open, and can do without for a while."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from typing import Generic, TypeVar

from firmware_bridge.errors import MuswitchError

_RETRY_S = 10.0

Recipe = TypeVar("Recipe")
Value = TypeVar("Value")


class Part(Generic[Recipe, Value]):
    """``value`` is made from the last recipe. If that fails, ``trouble`` says why, and it is tried again later."""

    def __init__(self, make: Callable[[Recipe], AbstractContextManager[Value]]) -> None:
        self.value: Value | None = None
        self.trouble = ""
        self._make = make
        self._recipe: Recipe | None = None
        self._stack = ExitStack()
        self._retry_s = 0.0

    def follow(self, recipe: Recipe | None, retry_now: bool = False) -> None:
        """With no recipe there is no value."""
        retry = self.trouble and (retry_now or time.monotonic() >= self._retry_s)
        if recipe == self._recipe and not retry:
            return
        self.value = None
        self._stack.close()
        self._recipe = recipe
        try:
            self.value = None if recipe is None else self._stack.enter_context(self._make(recipe))
            self.trouble = ""
        except (MuswitchError, OSError) as error:
            self.trouble = str(error)
            self._retry_s = time.monotonic() + _RETRY_S
