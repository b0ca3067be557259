"""What a carer chooses from when setting up: headsets, tasks and wirings, and where each wire goes on the head."""

from collections.abc import Mapping, Sequence

from edge.calibration import Schedule
from edge.calibration.tasks import sees_imagery, sees_movement
from edge.speech import Prompts
from edge.speech.prompts import fill
from edge.station.plan import Plan
from firmware_bridge.electrodes import UNUSED, is_position, scalp_position, spelling_warning
from firmware_bridge.extras import check_installed
from firmware_bridge.headsets import HEADSETS, Headset
from firmware_bridge.sources.discovery import FoundHeadset

_LIBRARIES = {"brainflow": "brainflow", "lsl": "pylsl"}

# These cannot be seen on a serial port, so they are offered by name.
OTHER_HEADSETS = tuple(
    FoundHeadset(headset.source, headset.name, headset.title)
    for headset in HEADSETS.values()
    if "PORT" not in headset.source
)


def check_library(source: str) -> None:
    """Say at once that a headset needs an extra, and not only when it is on the person's head."""
    extra = source.partition(":")[0]
    if extra in _LIBRARIES:
        check_installed(_LIBRARIES[extra], extra, "This headset")


def is_moving(task: str, prompts: Prompts) -> bool:
    return Schedule((task,)).is_movement(prompts)


def worn(plan: Plan, channels: Sequence[str]) -> tuple[str, ...]:
    """The electrode on each input today. ``channels`` are the open source's, if there is one."""
    if any(map(is_position, channels)) or not plan.hookup:
        return tuple(channels)
    fixed = plan.headset.positions if plan.headset else None
    return plan.hookup.wiring or plan.hookup.model_wiring or fixed or tuple(channels)


def needs_wiring(plan: Plan, channels: Sequence[str]) -> bool:
    """A stream or a replay names its own electrodes, which are not known until it is open."""
    names = worn(plan, channels)
    return not (plan.wiring or any(map(is_position, names))) and bool(plan.headset or names)


def task_choices(plan: Plan, prompts: Prompts, channels: Sequence[str]) -> list[dict[str, object]]:
    """``seen`` says that this headset can pick the task up. One that its user wires can pick up any."""
    fixed = _fixed_wiring(plan, channels)
    movements = [
        {"name": name, "does": movement.do, "moving": True, "seen": not fixed or sees_movement(fixed)}
        for name, movement in prompts.movements.items()
    ]
    imagined = [
        {
            "name": name,
            "does": fill(prompts.page["imagine"], task=task.imagine),
            "moving": False,
            "seen": not fixed or sees_imagery(fixed),
        }
        for name, task in prompts.tasks.items()
        if name != "imagery"  # the name of a class in other people's recordings, which says nothing to do
    ]
    return [*movements, *imagined]


def wiring_for(plan: Plan, moving: bool) -> tuple[str, ...]:
    """The wiring stays while it can pick up that kind of task. Otherwise it is to be chosen again."""
    suits = sees_movement(plan.wiring) if moving else sees_imagery(plan.wiring)
    return plan.wiring if suits or plan.headset is None else ()


def wiring_choice(plan: Plan, prompts: Prompts, channels: Sequence[str]) -> dict[str, object]:
    """The wiring in the settings, or else the one that is recommended for the task."""
    moving = is_moving(plan.settings.task, prompts)
    fixed = _fixed_wiring(plan, channels)
    recommended = plan.headset.wiring("movement" if moving else "imagery") if plan.headset else ()
    offered = fixed or plan.wiring or recommended
    suits = sees_movement(offered) if moving else sees_imagery(offered)
    unsuited = prompts.page["movements_unseen" if moving else "imagery_unseen"]
    leads = plan.headset.leads if plan.headset else None
    return {
        "offered": offered,
        "recommended": recommended,
        "fixed": bool(fixed),
        "sites": sites(offered, plan.headset, prompts),
        "clips": clips(plan.headset, prompts),
        "note": leads.note if leads else "",
        "warning": spelling_warning(offered) or ("" if suits or not offered else unsuited),
    }


def sites(
    wiring: Sequence[str],
    headset: Headset | None,
    prompts: Prompts,
    contacts: Mapping[str, str] | None = None,
) -> list[dict[str, object]]:
    """Each wire with its input's number, its pin, its place on the map and, with ``contacts``, its contact."""
    return [
        {
            "name": name,
            "input": index + 1,
            "pin": _pin(headset, index, prompts),
            "place": scalp_position(name),
            "contact": None if contacts is None else contacts.get(name, "waiting"),
        }
        for index, name in enumerate(wiring)
        if name != UNUSED
    ]


def clips(headset: Headset | None, prompts: Prompts) -> list[dict[str, str]]:
    """A headset with fixed positions has its own reference and ground."""
    if headset is None or headset.leads is None:
        return []
    ends = ("reference", "left", headset.leads.reference), ("ground", "right", headset.leads.ground)
    return [
        {"role": role, "ear": ear, "where": fill(prompts.page[f"clip_{ear}"], pin=pin)}
        for role, ear, pin in ends
    ]


def _fixed_wiring(plan: Plan, channels: Sequence[str]) -> tuple[str, ...]:
    if plan.headset:
        return plan.headset.positions or ()
    return tuple(channels) if not plan.wiring and any(map(is_position, channels)) else ()


def _pin(headset: Headset | None, index: int, prompts: Prompts) -> str:
    leads = headset.leads if headset else None
    if leads is None or index >= len(leads.pins):
        return ""
    if index >= len(leads.colours):
        return fill(prompts.page["pin"], pin=leads.pins[index])
    colour = leads.colours[index]
    return fill(prompts.page["pin_coloured"], pin=leads.pins[index], colour=prompts.page.get(colour, colour))
