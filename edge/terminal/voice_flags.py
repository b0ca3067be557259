"""The flags that say what the person hears, shared by every command that speaks."""

from collections.abc import Iterator
from contextlib import contextmanager

import click

from edge.speech import Prompts, Voice
from edge.speech.prompts import ENGLISH
from edge.speech.speakers import SPEAKER_VARIABLE
from edge.terminal.console import warn
from firmware_bridge.recordings.draft import listed

silent_option = click.option("--silent", is_flag=True, help="Make no sound; the cues are only printed.")
prompts_option = click.option(
    "--prompts", "prompts_path", metavar="FILE", help="A translated or reworded copy of the spoken prompts."
)
speaker_option = click.option(
    "--speaker",
    metavar="NAME",
    envvar=SPEAKER_VARIABLE,
    show_envvar=True,
    help="A loudspeaker that 'muswitch doctor' lists.  [default: the desktop's, or one on USB]",
)
seed_option = click.option(
    "--seed", type=click.IntRange(0), help="Make the order predictable. Only for tests."
)


@contextmanager
def open_voice(
    prompts: Prompts, silent: bool, tones_mean: str, speaker: str | None = None
) -> Iterator[Voice | None]:
    """The voice, or None when ``silent``. ``tones_mean`` is for the carer, should there be no speech."""
    if prompts.untranslated:
        warn(f"The prompts lack {listed(prompts.untranslated)}, so English is used there. See {ENGLISH}")
    if silent:
        yield None
        return
    with Voice(prompts, speaker) as voice:
        if voice.no_speech:
            warn(
                f"There are only tones, since {voice.no_speech}. For speech, install espeak-ng with the voice "
                f"'{prompts.voice}'. Read the text below aloud, and explain the tones first: {tones_mean}."
            )
        yield voice
