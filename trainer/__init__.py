"""The trainer: from recordings to a validated model."""

from typing import TYPE_CHECKING

from firmware_bridge.exports import lazy_exports

if TYPE_CHECKING:
    from trainer.comparison import Protocol, compare
    from trainer.evaluation import evaluate
    from trainer.training import train
else:
    __getattr__, __dir__ = lazy_exports(
        globals(),
        {
            "trainer.comparison": ["Protocol", "compare"],
            "trainer.evaluation": ["evaluate"],
            "trainer.training": ["train"],
        },
    )

__all__ = ["Protocol", "compare", "evaluate", "train"]
