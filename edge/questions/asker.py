"""Questions on a live stream: joins the monitor, the rounds, the voice and the history."""

import hashlib
import random
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

import msgspec
from msgspec.structs import replace

from edge.events import Decision, Event, SourceEvent
from edge.monitor import POLL_S, Monitor
from edge.questions import wording
from edge.questions.events import Asked, Reply
from edge.questions.evidence import DEFAULT_ROUNDS, Side
from edge.questions.history import Entry, History
from edge.questions.plan import make_plan, must_force
from edge.questions.reliability import Reliability, next_check, rate, todays_checks
from edge.questions.rounds import Rounds
from edge.speech import Prompts, Voice, load_prompts
from edge.speech.script import stop_cue
from firmware_bridge.errors import InputError, RunError
from firmware_bridge.sources.replay import ReplaySource

MAX_CHARACTERS = 300
DEAD_S = 15.0  # by the wall clock, since a dead headset stops the count of samples

Listener = Callable[[Event], None]


@dataclass(frozen=True)
class Question:
    """``text`` is empty when the carer asks aloud. ``expected`` makes it a known-answer question."""

    text: str = ""
    expected: Side | None = None

    def __post_init__(self) -> None:
        if len(self.text) > MAX_CHARACTERS:
            raise InputError(
                f"The question is too long to follow by ear. Use at most {MAX_CHARACTERS} characters."
            )
        if self.expected not in ("yes", "no", None):
            raise InputError(f"{self.expected!r} cannot be a known answer. Give yes or no.")
        object.__setattr__(self, "text", " ".join(self.text.encode(errors="replace").decode().split()))


class Asker:
    """Asks one question at a time. Call ``ask``, or ``submit`` and then ``poll`` from a loop of your own.

    Keep polling between questions too. Everything but ``ask`` and ``poll`` may be used from any thread.
    ``listeners`` get every event, on the polling thread.

    Args:
        monitor: The live loop, which the asker polls from now on.
        voice: Speaks the question and the cues. Without one nothing is spoken.
        prompts: The words to use. By default the voice's, or the English ones.
        history: Where answers are kept. By default in memory only.
        tasks: The one or two classes that the person answers with.
        max_rounds: Give up after so many rounds of two turns.
        force: Ask although the model's verdict does not allow it, and mark each answer as forced.
        seed: Makes the order of turns predictable, which is only for tests.
        note: Called with whatever went wrong.
    """

    def __init__(
        self,
        monitor: Monitor,
        voice: Voice | None = None,
        *,
        prompts: Prompts | None = None,
        history: History | None = None,
        tasks: Sequence[str] | None = None,
        max_rounds: int = DEFAULT_ROUNDS,
        force: bool = False,
        seed: int | None = None,
        note: Callable[[str], None] = lambda text: None,
    ) -> None:
        self.forced = must_force(monitor.model, force)
        self.plan = make_plan(monitor.model, tasks, max_rounds)
        self.monitor = monitor
        self.voice = voice
        self.history = history or History()
        self.prompts = prompts or (voice.prompts if voice else load_prompts())
        self.replay = isinstance(monitor.source, ReplaySource)
        self.listeners: list[Listener] = []
        self.unsaved = ""
        self._digest = hashlib.sha256(msgspec.json.encode(monitor.model)).hexdigest()[:12]
        self._coin = random.SystemRandom() if seed is None else random.Random(seed)
        self._note = note
        self._lock = threading.RLock()
        self._question: Question | None = None
        self._rounds: Rounds | None = None
        self._cancelled = self._decided = False
        self._heard_s = time.monotonic()
        if voice:
            voice.prepare(
                stop_cue(self.prompts), *(wording.turn_cue(self.prompts, c) for c in self.plan.cues)
            )

    @property
    def busy(self) -> bool:
        return self._question is not None

    def ask(self, question: Question | str = "", follow: Listener = lambda event: None) -> Reply:
        """Ask, and wait for the reply. ``follow`` gets every event on the way but the decisions."""
        if not self.submit(Question(question) if isinstance(question, str) else question):
            raise InputError("Another question is being asked. Wait for its reply.")
        while True:
            for event in self.poll():
                follow(event)
                if isinstance(event, Reply):
                    return event

    def submit(self, question: Question) -> bool:
        """Start a question at the next poll, unless one is under way."""
        with self._lock:
            if self.busy:
                return False
            self._question = question
            self._cancelled = False
            return True

    def cancel(self) -> None:
        """End the question at the next poll, without an answer."""
        self._cancelled = True

    def known_question(self) -> Question:
        """The next known-answer question. Over a day, as many expect yes as no."""
        return Question(*next_check(self._checks(), self.prompts, self._coin))

    def reliability(self) -> Reliability:
        return rate(self._checks())

    def entries(self) -> list[Entry]:
        """The history, oldest first."""
        with self._lock:
            return list(self.history.entries)

    def poll(self) -> list[Event]:
        """Wait for at most about 0.1 s, and return what happened, without the decisions."""
        if self._question and self._rounds is None:
            events = self._begin(self._question)
        else:
            heard = self._listen()
            events = [event for event in heard if not isinstance(event, Decision)]
            if self._question and self._rounds:
                events += self._advance(self._question, self._rounds, heard)
        if self.voice:
            for event in events:
                self.voice.say(*wording.spoken(event, self.prompts))
        for listener in tuple(self.listeners):  # each in turn, so one that blocks delays none before it
            for event in events:
                listener(event)
        return events

    def _begin(self, question: Question) -> list[Event]:
        t = self.monitor.t
        self._heard_s = time.monotonic()
        self._rounds = Rounds(self.plan, self._coin, t)
        if self.voice:
            self.voice.take_failure()
        instruction = wording.instruction(self.plan, self.prompts)
        return [Asked(t, question.text, question.expected, instruction, self.plan.max_rounds, self.forced)]

    def _listen(self) -> list[Event]:
        # A fast replay would run out while the carer types or the voice speaks, so it is held still.
        held = self.replay and not self.monitor.source.info.paced
        if self.monitor.ended or (held and self._decided and not self.busy):
            time.sleep(POLL_S)
            return []
        if held and self.voice and not self.voice.wait(POLL_S):
            self._heard_s = time.monotonic()
            return []
        before_t, heard = self.monitor.t, self.monitor.poll()
        self._decided |= any(not isinstance(event, SourceEvent) for event in heard)
        if self.monitor.t > before_t:
            self._heard_s = time.monotonic()
        return heard

    def _advance(self, question: Question, rounds: Rounds, heard: list[Event]) -> list[Event]:
        t, speaking = self.monitor.t, self.voice is not None and self.voice.busy
        if reason := self._reason_to_stop():
            if self.voice:
                self.voice.hush()
            events = rounds.give_up(reason, t)
        else:
            events = rounds.advance(heard, t, speaking)
        return [*events, self._conclude(question, rounds.reply)] if rounds.reply else events

    def _reason_to_stop(self) -> str | None:
        if self._cancelled:
            return "cancelled"
        if self.voice and (failure := self.voice.take_failure()):
            self._note(failure)
            return "sound"
        if self.monitor.ended:
            return "ended"
        return "headset" if time.monotonic() - self._heard_s > DEAD_S else None

    def _conclude(self, question: Question, reply: Reply) -> Reply:
        entry = Entry(
            time=datetime.now().astimezone().replace(microsecond=0),
            question=question.text,
            answer=reply.answer,
            rounds=reply.rounds,
            reason=reply.reason,
            expected=question.expected,
            forced=self.forced,
            model=self._digest,
            replay=self.replay,
        )
        level = rate(self._checks(entry)).level
        with self._lock:
            try:
                self.history.add(replace(entry, reliability=level))
            except RunError as error:
                self.unsaved = str(error)
                self._note(self.unsaved)
            self._question = self._rounds = None
        return replace(
            reply, question=question.text, expected=question.expected, forced=self.forced, reliability=level
        )

    def _checks(self, *new: Entry) -> list[Entry]:
        return todays_checks([*self.entries(), *new], self._digest, self.replay, date.today())
