"""Questions on a live stream: joins the monitor, the rounds, the voice and the history."""

import hashlib
import random
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Self

import msgspec
from msgspec.structs import replace

from edge.events import Decision, Doubt, Event, SourceEvent
from edge.monitor import POLL_S, Monitor
from edge.questions import wording
from edge.questions.doubts import equipment_doubts, reliability_doubts
from edge.questions.events import Asked, Reply
from edge.questions.evidence import CHANCE, DEFAULT_ROUNDS, Side, check_chance
from edge.questions.history import Entry, History, now
from edge.questions.plan import make_plan, must_force
from edge.questions.recorder import Recorder
from edge.questions.reliability import FRESH_S, Reliability, is_check, next_check, rate, todays_checks
from edge.questions.rounds import Rounds, disturbs
from edge.speech import Prompts, Voice, load_prompts
from edge.speech.script import stop_cue
from firmware_bridge.errors import InputError, RunError
from firmware_bridge.files import StrPath

MAX_CHARACTERS = 300
DEAD_S = 15.0  # by the wall clock, since a dead headset stops the count of samples
_QUIET_S = 1.0

Listener = Callable[[Event], None]


@dataclass(frozen=True)
class Question:
    """``text`` is empty when the carer asks aloud. ``expected`` makes it a known-answer question.

    ``chance`` takes the place of the asker's for this question.
    """

    text: str = ""
    expected: Side | None = None
    chance: float | None = None

    def __post_init__(self) -> None:
        if len(self.text) > MAX_CHARACTERS:
            raise InputError(
                f"The question is too long to follow by ear. Use at most {MAX_CHARACTERS} characters."
            )
        if self.expected not in ("yes", "no", None):
            raise InputError(f"{self.expected!r} cannot be a known answer. Give yes or no.")
        if self.chance is not None:
            check_chance(self.chance)
        object.__setattr__(self, "text", " ".join(self.text.encode(errors="replace").decode().split()))


class Asker:
    """Asks one question at a time. Call ``ask``, or ``submit`` and then ``poll`` from a loop of your own.

    Keep polling between questions too. ``ask``, ``poll``, ``record_to`` and ``close`` belong to one thread,
    on which ``listeners`` get every event. The rest may be used from any.

    Args:
        monitor: The live loop, which the asker polls from now on.
        voice: Speaks the question and the cues. Without one nothing is spoken.
        prompts: The words to use. By default the voice's, or the English ones.
        history: Where answers are kept. By default in memory only.
        tasks: The one or two classes that the person answers with.
        max_rounds: Give up after so many rounds of two turns.
        chance: The most often that a person who does nothing gets an answer.
        record: A new BDF file for the questions and their signal. Then use the asker in a ``with`` block.
        force: Ask although the model's verdict does not allow it, and mark each answer as forced.
            Also lets answers press keys and pins while reliability is poor.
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
        chance: float = CHANCE,
        record: StrPath | None = None,
        force: bool = False,
        seed: int | None = None,
        note: Callable[[str], None] = lambda text: None,
    ) -> None:
        self.forced = must_force(monitor.model, force)
        self.plan = make_plan(monitor.model, tasks, max_rounds, chance)
        self.monitor = monitor
        self.voice = voice
        self.history = history or History()
        self.prompts = prompts or (voice.prompts if voice else load_prompts())
        self.replay = monitor.source.replayed
        self.listeners: list[Listener] = []
        self.unsaved = ""
        self.polled_s = time.monotonic()
        self._digest = _digest(monitor.model)
        self._setup = _digest([self.plan.classes, monitor.source.info.channels])
        self._force = force
        self._coin = random.SystemRandom() if seed is None else random.Random(seed)
        self._note = note
        self._lock = threading.RLock()
        self._question: Question | None = None
        self._rounds: Rounds | None = None
        self._cancelled = self._decided = self._flowing = False
        self._n_sitting_checks = 0
        self._heard_s = time.monotonic()
        self._cues_s: tuple[float, ...] = 0.0, 0.0
        if voice:
            cues = [wording.turn_cue(self.prompts, cue) for cue in self.plan.cues]
            voice.prepare(stop_cue(self.prompts), *cues)
            self._cues_s = tuple(map(voice.duration_s, cues))
        self._recorder = Recorder(monitor, self.plan, note)
        self.record_to(record)

    @property
    def busy(self) -> bool:
        return self._question is not None

    @property
    def ready(self) -> bool:
        """Whether good signal is coming in."""
        return self._flowing and time.monotonic() - self._heard_s < _QUIET_S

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
        with self._lock:
            return rate(self._checks(), self._n_sitting_checks, now())

    def forget_checks(self) -> None:
        """Say that the headset was put on anew, so that earlier checks no longer vouch for it."""
        with self._lock:
            self._n_sitting_checks = 0

    def doubts(self) -> tuple[Doubt, ...]:
        """What an answer given now would carry."""
        return *equipment_doubts(self.monitor, self.forced), *reliability_doubts(self.reliability())

    def record_to(self, path: StrPath | None) -> None:
        """End the recording, if there is one. With a ``path``, the next questions go into that new file."""
        self._recorder.close()
        if path is not None:
            self._recorder.open(path)

    def close(self) -> None:
        self.record_to(None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def entries(self) -> list[Entry]:
        """The history, oldest first."""
        with self._lock:
            return list(self.history.entries)

    def poll(self) -> list[Event]:
        """Wait for at most about 0.1 s, and return what happened, without the decisions."""
        self.polled_s = time.monotonic()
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
        self._recorder.follow(events)
        return events

    def _begin(self, question: Question) -> list[Event]:
        t = self.monitor.t
        self._heard_s = time.monotonic()
        plan = self.plan._replace(chance=question.chance or self.plan.chance)
        self._rounds = Rounds(plan, self._coin, t, self._cues_s)
        if self.voice:
            self.voice.take_failure()
        instruction = wording.instruction(plan, self.prompts)
        return [
            Asked(t, question.text, question.expected, instruction, plan.max_rounds, self.forced, plan.chance)
        ]

    def _listen(self) -> list[Event]:
        # A fast replay would run out while the carer types or the voice speaks, so it is held still.
        held = self.replay and not self.monitor.source.info.paced
        if self.monitor.ended or (held and self._decided and not self.busy):
            time.sleep(POLL_S)
            return []
        if held and self.voice and not self.voice.wait(POLL_S):
            self._heard_s = time.monotonic()
            return []
        before_t = self.monitor.t
        heard = self.monitor.poll()
        self._recorder.hear()
        for event in heard:
            self._decided |= not isinstance(event, SourceEvent)
            self._flowing = isinstance(event, Decision) or (self._flowing and not disturbs(event))
        if self.monitor.t > before_t:
            self._heard_s = time.monotonic()
        return heard

    def _advance(self, question: Question, rounds: Rounds, heard: list[Event]) -> list[Event]:
        t = self.monitor.t
        speaking = self.voice is not None and self.voice.busy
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
            time=now(),
            question=question.text,
            answer=reply.answer,
            rounds=reply.rounds,
            reason=reply.reason,
            expected=question.expected,
            forced=self.forced,
            model=self._digest,
            replay=self.replay,
            setup=self._setup,
            chance=reply.chance,
            recording=str(self._recorder.path or ""),
        )
        with self._lock:
            self._n_sitting_checks += is_check(entry)
            reliability = rate(self._checks(entry), self._n_sitting_checks, entry.time)
            doubts = equipment_doubts(self.monitor, self.forced)
            if not question.expected:  # a check is not put in doubt by the want of checks
                doubts += reliability_doubts(reliability)
            would_press = reply.answer != "none" and not question.expected
            withheld = would_press and reliability.level == "poor" and not self._force
            entry = replace(entry, reliability=reliability.level, doubts=tuple(doubts), withheld=withheld)
            try:
                self.history.add(entry)
            except RunError as error:
                self.unsaved = str(error)
                self._note(self.unsaved)
            self._question = self._rounds = None
        return replace(
            reply,
            question=question.text,
            expected=question.expected,
            forced=self.forced,
            reliability=reliability.level,
            reliability_age_s=reliability.age_s,
            doubts=entry.doubts,
            withheld=withheld,
            time=entry.time.isoformat(),
        )

    def _checks(self, *new: Entry) -> list[Entry]:
        """Those of this model, tasks and wiring.

        A line without a setup may be of any. It was written when the same model had another digest.
        """
        since = (now() - timedelta(seconds=FRESH_S)).date()  # so that midnight wipes out no recent check
        entries = [each if each.setup else replace(each, model=self._digest) for each in self.entries()]
        checks = todays_checks([*entries, *new], self._digest, self.replay, since)
        return [check for check in checks if check.setup in (self._setup, "")]


def _digest(value: object) -> str:
    return hashlib.sha256(msgspec.json.encode(value)).hexdigest()[:12]
