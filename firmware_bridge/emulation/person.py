"""A simulated person. The signal is enough like EEG to exercise the product, and proves nothing more."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.jit import kernel
from firmware_bridge.recordings.recording import Marker, Recording

CHANNELS = "Fp1", "F3", "C3", "Cz", "C4", "CP3", "Pz", "O1"
PLANTED = {"imagery": ("C3", "CP3")}
MOVEMENTS = "blink", "look", "jaw", "brow"

_CORNERS_HZ = 0.02, 0.3, 1.2, 5.0, 20.0, 80.0  # equal power in each gives 1/f; the slowest is drift
_BACKGROUND_UV = 4
_DRIFT_UV = 150
_MU_UV = 10
_ALPHA_UV = 12
_BLINK_UV = 120
_HUM_UV = 20
_OFFSET_UV = 30_000
_BLINK_REACH = {"Fp": 1.0, "AF": 0.7, "F": 0.35, "FC": 0.15, "C": 0.08}
_ALPHA_REACH = {"O": 1.0, "PO": 0.8, "P": 0.5, "CP": 0.15}
_BLINKS_PER_S = 0.2
_REACTION_S = 0.25
_MOVEMENT_DELAY_S, _MOVEMENT_S = 0.4, 0.9
_MOVEMENT_SPREAD = 0.2  # by this share each movement's delay, length and size vary
# Each movement's size in microvolts, the time that it takes to start or stop, and its reach.
# The eyes are at the large end of life, since the drift here is far worse than a good contact gives.
_MOVEMENTS = {
    "blink": (450, 0.12, _BLINK_REACH),
    "look": (400, 0.06, _BLINK_REACH),
    "jaw": (60, 0.08, {"T": 1.0, "TP": 1.0, "FT": 1.0, "F": 0.5, "AF": 0.4, "Fp": 0.3, "FC": 0.3, "C": 0.2}),
    "brow": (50, 0.08, {"Fp": 1.0, "AF": 0.9, "F": 0.4, "FC": 0.15, "TP": 0.1}),
}
_BROW_PULL = 0.5  # raising the brows also shifts the skin under the electrode


class SimulatedPerson:
    """1/f background, occipital alpha, blinks, mains hum, offsets and drift, in microvolts.

    ``planted`` gives, for each task, the electrodes with a mu rhythm that loses the share ``drop`` of its
    amplitude while ``task`` is set to that name. One ``seed`` gives one signal, however it is chunked.

    Setting ``task`` to one of ``MOVEMENTS``, or calling ``move``, makes that movement once: a long blink, a look
    upwards and back, or a burst of jaw or brow muscle. It starts after about 0.4 s and lasts about 0.9 s.
    """

    def __init__(
        self,
        channels: Sequence[str] = CHANNELS,
        planted: Mapping[str, Sequence[str]] = PLANTED,
        rate_hz: float = 250.0,
        drop: float = 0.5,
        seed: int = 0,
    ) -> None:
        self.channels = tuple(channels)
        self.rate_hz = rate_hz
        self._task: str | None = None
        self._planted = planted
        self._drop = drop
        self._mu_sites = sorted({site for sites in planted.values() for site in sites})
        self._noise, self._blinks, self._cues, fixed, self._moves = np.random.default_rng(seed).spawn(5)
        n = len(self.channels)
        self._offsets = fixed.uniform(-_OFFSET_UV, _OFFSET_UV, n)
        self._hum = fixed.uniform(0.5, 1.5, n) * _HUM_UV
        self._clock = 0
        self._moving = np.zeros((0, n))  # what is left of the movements under way

        # Each source is white noise through a two-pole filter, spread over the electrodes.
        alone = np.eye(n)
        sizes = [_DRIFT_UV] + [_BACKGROUND_UV] * (len(_CORNERS_HZ) - 1)
        sources = [(self._rhythm(11.0), _MU_UV * alone[self.channels.index(site)]) for site in self._mu_sites]
        sources += [(self._blink(), _BLINK_UV * self._spread(_BLINK_REACH))]
        sources += [(self._rhythm(9.5), _ALPHA_UV * self._spread(_ALPHA_REACH))]
        for corner_hz, size in zip(_CORNERS_HZ, sizes, strict=True):
            sources += [(self._low_pass(corner_hz), size * spread) for spread in (*alone, np.ones(n))]
        self._poles = np.array([poles for poles, _ in sources])
        self._mixing = np.array([spread for _, spread in sources])
        self._delays = np.zeros((len(sources), 2))
        self._mu_levels = np.ones(len(self._mu_sites))

    @property
    def task(self) -> str | None:
        """What the person is doing. None, or a name that they do not know, is rest."""
        return self._task

    @task.setter
    def task(self, name: str | None) -> None:
        if name != self._task and name in MOVEMENTS and name not in self._planted:
            self.move(name)
        self._task = name

    def move(self, name: str) -> None:
        """Make one of ``MOVEMENTS`` in the samples that come next."""
        size_uv, edge_s, reach = _MOVEMENTS[name]
        varied = self._moves.uniform(1 - _MOVEMENT_SPREAD, 1 + _MOVEMENT_SPREAD, 3)
        delay_s, length_s, size_uv = varied * (_MOVEMENT_DELAY_S, _MOVEMENT_S, size_uv)
        t = np.arange(round((delay_s + length_s + edge_s) * self.rate_hz))[:, None] / self.rate_hz - delay_s
        shape = np.sin(np.pi / 2 * np.clip(np.minimum(t, length_s + edge_s - t) / edge_s, 0, 1)) ** 2
        if name in ("jaw", "brow"):  # differenced noise, since muscle is strongest above the EEG's bands
            muscle = np.diff(self._moves.standard_normal((len(t) + 1, len(self.channels))), axis=0)
            shape = shape * (muscle / math.sqrt(2) + (_BROW_PULL if name == "brow" else 0.0))
        self._moving = np.pad(self._moving, ((0, max(0, len(t) - len(self._moving))), (0, 0)))
        self._moving[: len(t)] += size_uv * shape * self._spread(reach)

    def samples(self, n_samples: int) -> Floats:
        """The next ``(n_samples, n_channels)``."""
        sources = self._noise.standard_normal((n_samples, len(self._poles)))
        sources[:, len(self._mu_sites)] = self._blinks.random(n_samples) < _BLINKS_PER_S / self.rate_hz
        moving = self._moving[:n_samples]
        self._moving = self._moving[n_samples:]
        sources[: len(moving), len(self._mu_sites)] = 0  # nobody blinks in the middle of a movement
        _resonate(sources, self._poles, self._delays)
        sources[:, : len(self._mu_sites)] *= self._mu_envelope(n_samples)
        t = (self._clock + np.arange(n_samples)) / self.rate_hz
        self._clock += n_samples
        signal = sources @ self._mixing + self._offsets + np.sin(2 * np.pi * 50 * t)[:, None] * self._hum
        signal[: len(moving)] += moving
        return signal

    def record(
        self,
        trials_per_class: int = 12,
        trial_s: float = 4.0,
        pause_s: float = 1.5,
        tasks: Sequence[str] | None = None,
    ) -> Recording:
        """One cued run, with ``rest`` and each of ``tasks`` in random order. By default the planted ones."""
        names = self._cues.permutation(["rest", *(tasks or self._planted)] * trials_per_class).tolist()
        length, pause = round(trial_s * self.rate_hz), round(pause_s * self.rate_hz)
        parts = [self.samples(pause)]
        for name in names:
            self.task = name
            parts.append(self.samples(length))
            self.task = None
            parts.append(self.samples(pause))
        markers = tuple(Marker(pause + i * (length + pause), length, name) for i, name in enumerate(names))
        return Recording(np.concatenate(parts), self.rate_hz, self.channels, markers, name="a simulated run")

    def _mu_envelope(self, n_samples: int) -> Floats:
        active = self._planted.get(self.task or "", ())
        goal = np.array([1 - self._drop * (site in active) for site in self._mu_sites])
        decay = np.exp(-np.arange(n_samples + 1) / (_REACTION_S * self.rate_hz))
        levels = goal + decay[:, None] * (self._mu_levels - goal)
        self._mu_levels = levels[-1]
        return levels[:-1]

    def _spread(self, reach: Mapping[str, float]) -> Floats:
        return np.array([reach.get(name.rstrip("0123456789z"), 0.0) for name in self.channels])

    def _rhythm(self, centre_hz: float) -> tuple[float, float, float]:
        """Gain and feedback of a resonance 2 Hz wide with unit variance."""
        radius = math.exp(-2 * math.pi / self.rate_hz)
        a1, a2 = 2 * radius * math.cos(2 * math.pi * centre_hz / self.rate_hz), -(radius**2)
        return math.sqrt((1 + a2) * ((1 - a2) ** 2 - a1**2) / (1 - a2)), a1, a2

    def _low_pass(self, corner_hz: float) -> tuple[float, float, float]:
        pole = math.exp(-2 * math.pi * corner_hz / self.rate_hz)
        return math.sqrt(1 - pole**2), pole, 0.0

    def _blink(self) -> tuple[float, float, float]:
        """Turns an impulse into a bump of height 1 that peaks after 0.1 s."""
        peak = 0.1 * self.rate_hz
        pole = math.exp(-1 / peak)
        return math.e / peak, 2 * pole, -(pole**2)


@kernel
def _resonate(sources: Floats, poles: Floats, delays: Floats) -> None:
    for t in range(len(sources)):
        for s in range(len(poles)):
            y = poles[s, 0] * sources[t, s] + poles[s, 1] * delays[s, 0] + poles[s, 2] * delays[s, 1]
            delays[s, 1] = delays[s, 0]
            delays[s, 0] = sources[t, s] = y
