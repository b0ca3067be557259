"""S-dFasArt's fuzzy rules in integers. Memberships are Q30; matches and activations, being products, are Q60."""

from collections.abc import Sequence

from edge.classifiers.fuzzy import FuzzyRules, Rule
from edge.integer.arithmetic import Q30, share
from edge.integer.formats import NoIntegerForm, fixed, follow_rate, in_steps
from edge.integer.parts import Stage
from firmware_bridge.arrays import Ints
from firmware_bridge.jit import kernel

_LEAK, _FLOOR_HIGH, _FLOOR_LOW, _VOTE, _FRAMES, _N_VOTERS, _HEADER = range(7)
_MAX_CORNER = 2**31 - 2
_MIN_DECAY = (
    4  # the lowest bits that an activation at the floor must lose each hop, or rounding would hold it up
)


def convert(classifier: FuzzyRules, steps: Sequence[float], hop_s: float) -> Stage:
    """Every parameter fits in 32 bits, which halves the rules' size on a microcontroller."""
    leak = follow_rate(hop_s / classifier.tau_s) if classifier.tau_s else Q30
    floor, n_ballots = fixed(classifier.floor, 60), classifier.frames * len(classifier.voters)
    if floor * leak < _MIN_DECAY * Q30:
        raise NoIntegerForm(
            f"the activations of its S-dFasArt rules over {len(steps)} features are too small for 64 bits "
            "(use --max-features 12 or fewer)"
        )
    vote = max(1, fixed(classifier.gain / n_ballots, 20))
    if vote > _MAX_CORNER:
        raise NoIntegerForm("the gain of its S-dFasArt rules is too large")
    parameters = {
        "Q30 leak, Q60 floor in two halves, Q20 score of a vote": [leak, *divmod(floor, Q30), vote],
        "frames, voters": [classifier.frames, len(classifier.voters)],
        "each voter's number of rules": [len(voter) for voter in classifier.voters],
    }
    for v, voter in enumerate(classifier.voters, 1):
        parameters |= {f"rule {v}.{r}": _row(rule, steps) for r, rule in enumerate(voter, 1)}
    return Stage(_classify, parameters, (0,) * (1 + n_ballots + sum(map(len, classifier.voters))))


def _row(rule: Rule, steps: Sequence[float]) -> list[int]:
    """The label, then each feature's low, centre and high, at least one step apart."""
    row = [rule.label]
    for *corners, step in zip(rule.low, rule.centre, rule.high, steps, strict=True):
        low, centre, high = (in_steps(corner, step, _MAX_CORNER) for corner in corners)
        row += [min(low, centre - 1), centre, max(high, centre + 1)]
    return row


@kernel
def _match(features: Ints, corners: Ints) -> int:
    match = Q30 * Q30
    for i in range(features.size):
        x = features[i]
        low = corners[3 * i]
        centre = corners[3 * i + 1]
        high = corners[3 * i + 2]
        if x <= low or x >= high:
            return 0
        rising = x < centre
        height, width = (x - low, centre - low) if rising else (high - x, high - centre)
        match = share(match, (height << 30) // width)
    return match


@kernel
def _classify(features: Ints, parameters: Ints, state: Ints, scores: Ints) -> None:
    """The state is the slot for this hop's ballots, a ring of them (a class + 1, or 0), and the activations."""
    n_voters = parameters[_N_VOTERS]
    frames = parameters[_FRAMES]
    slot = state[0]
    ballots = state[1 : 1 + frames * n_voters]
    rule, at = _HEADER + n_voters, 1 + ballots.size
    for v in range(n_voters):
        ballot, best = 0, parameters[_FLOOR_HIGH] * Q30 + parameters[_FLOOR_LOW]
        for _ in range(parameters[_HEADER + v]):
            state[at] += share(_match(features, parameters[rule + 1 :]) - state[at], parameters[_LEAK])
            if state[at] > best:
                ballot, best = parameters[rule] + 1, state[at]
            rule, at = rule + 1 + 3 * features.size, at + 1
        ballots[slot * n_voters + v] = ballot
    state[0] = (slot + 1) % frames
    for k in range(scores.size):
        scores[k] = 0
    for i in range(ballots.size):
        if ballots[i]:
            scores[ballots[i] - 1] += parameters[_VOTE]
