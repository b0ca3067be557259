"""The runtime: from samples to decisions, on the base install."""

from typing import TYPE_CHECKING

from firmware_bridge.exports import lazy_exports

if TYPE_CHECKING:
    from edge.calibration import Schedule, calibrate
    from edge.events import Decision, Press, Release
    from edge.model import Model, load_model, save_model
    from edge.monitor import Monitor
    from edge.outputs import open_outputs
    from edge.pipeline import open_decoder
    from edge.practice import practise
    from edge.questions import Asker, Question, Reply, Turn, TurnEnd
    from edge.scanning import Caller, choose, parse_menu
    from edge.speech import Voice
    from edge.switch.self_paced import Switch
else:
    __getattr__, __dir__ = lazy_exports(
        globals(),
        {
            "edge.calibration": ["Schedule", "calibrate"],
            "edge.events": ["Decision", "Press", "Release"],
            "edge.model": ["Model", "load_model", "save_model"],
            "edge.monitor": ["Monitor"],
            "edge.outputs": ["open_outputs"],
            "edge.pipeline": ["open_decoder"],
            "edge.questions": ["Asker", "Question", "Reply", "Turn", "TurnEnd"],
            "edge.practice": ["practise"],
            "edge.scanning": ["Caller", "choose", "parse_menu"],
            "edge.speech": ["Voice"],
            "edge.switch.self_paced": ["Switch"],
        },
    )

__all__ = [
    "Asker",
    "Caller",
    "Decision",
    "Model",
    "Monitor",
    "Press",
    "Question",
    "Release",
    "Reply",
    "Schedule",
    "Switch",
    "Turn",
    "TurnEnd",
    "Voice",
    "calibrate",
    "choose",
    "load_model",
    "open_decoder",
    "open_outputs",
    "parse_menu",
    "practise",
    "save_model",
]
