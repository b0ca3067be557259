"""How a recording of questions names its markers.

A turn of a known-answer question is marked with its class, like a trial of a calibration.
"""

INFERRED = "inferred "  # before a class that follows from the model's own answer: never validate on it
BOOKKEEPING = "ask "  # before everything that is not a class

QUESTION = f"{BOOKKEEPING}question "
RULE = f"{BOOKKEEPING}rule "
TURN = f"{BOOKKEEPING}turn "
ANSWER = f"{BOOKKEEPING}answer "
DOUBT = f"{BOOKKEEPING}doubt "  # then its code, a space and its message
