"""Yes/no questions."""

from edge.questions.asker import Asker, Question
from edge.questions.events import Asked, Reply, Round, Turn, TurnEnd, may_act
from edge.questions.history import History
from edge.questions.wording import describe

__all__ = [
    "Asked",
    "Asker",
    "History",
    "Question",
    "Reply",
    "Round",
    "Turn",
    "TurnEnd",
    "describe",
    "may_act",
]
