"""What is said to the person, and the voice that says it."""

from edge.speech.prompts import Prompts, load_prompts
from edge.speech.speakers import Speaker, list_speakers
from edge.speech.voice import Utterance, Voice

__all__ = ["Prompts", "Speaker", "Utterance", "Voice", "list_speakers", "load_prompts"]
