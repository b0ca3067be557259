"""The flags that say what the person hears, shared by ``ask`` and ``record``."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from edge.speech import Prompts, Voice
from edge.terminal.console import warn

silent_option = click.option("--silent", is_flag=True, help="Make no sound; the cues are only printed.")
prompts_option = click.option(
    "--prompts", "prompts_path", metavar="FILE", help="A translated or reworded copy of the spoken prompts."
)
seed_option = click.option(
    "--seed", type=click.IntRange(0), help="Make the order predictable. Only for tests."
)


@contextmanager
def open_voice(prompts: Prompts, silent: bool, tones_mean: str) -> Iterator[Voice | None]:
    """The voice, or None when ``silent``. ``tones_mean`` is for the carer, should there be no speech."""
    if silent:
        yield None
        return
    with Voice(prompts) as voice:
        if voice.no_speech:
            warn(
                f"There are only tones, since {voice.no_speech}. For speech, install espeak-ng with the voice "
                f"'{prompts.voice}'. Read the text below aloud, and explain the tones first: {tones_mean}."
            )
        yield voice
