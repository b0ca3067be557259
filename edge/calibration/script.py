"""What the person is told in a calibration. Imagery is only imagined, and a movement is really made."""

from edge.calibration.schedule import Schedule
from edge.model.schema import IDLE_CLASS
from edge.speech import Prompts, Utterance
from edge.speech.prompts import fill

TASK_TONES = "high", "rising", "falling"


class Script:
    """``cues`` has the word that starts each class's trials, and ``explanations`` what to do on hearing it."""

    def __init__(self, schedule: Schedule, prompts: Prompts) -> None:
        words = prompts.record
        self.moving = schedule.is_movement(prompts)
        self.welcome = words.welcome_movement if self.moving else words.welcome
        self.cues: dict[str, Utterance] = {}
        self.explanations: dict[str, str] = {}
        for place, name in enumerate(schedule.classes(prompts)):
            if name == IDLE_CLASS:
                cue = prompts.cues.rest
                explanation = fill(words.movement_rest if self.moving else words.rest, cue=cue)
            elif self.moving:
                cue = prompts.movements[name].cue
                explanation = fill(words.movement, cue=cue, movement=prompts.movements[name].do)
            else:
                cue = prompts.tasks[name].cue
                explanation = fill(words.task, cue=cue, task=prompts.tasks[name].imagine)
            tones = "low" if name == IDLE_CLASS else TASK_TONES[(place - 1) % len(TASK_TONES)]
            self.cues[name] = Utterance(cue, tones)
            self.explanations[name] = explanation

    def tones_mean(self) -> str:
        """For a carer who has to explain the tones, when there is no speech."""
        meanings = [f"{cue.tones} is '{name}'" for name, cue in self.cues.items()]
        return f"{', '.join(meanings)}, and a short one is 'stop'" if meanings else "rest until the next one"
