"""The text of the systemd units and the udev rules."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from edge.deploy.access import Account, program_paths
from edge.deploy.release import outlives_process
from edge.outputs import find_kind
from edge.speech.speakers import SPEAKER_VARIABLE

RULES_NAME = "99-muswitch.rules"
RULES = """\
# Written by muswitch service.

# Serial headsets. ModemManager would send AT commands to a Cyton's dongle, which takes letters as orders.
SUBSYSTEM=="tty", KERNEL=="ttyUSB[0-9]*|ttyACM[0-9]*|rfcomm[0-9]*", GROUP="dialout", MODE="0660"
SUBSYSTEMS=="usb", ATTRS{idVendor}=="0403", ATTRS{idProduct}=="6015", ENV{ID_MM_DEVICE_IGNORE}="1"

# An FTDI adapter holds data back for 16 ms, and forgets a lower setting when it is replugged.
ACTION!="remove", SUBSYSTEM=="usb-serial", DRIVER=="ftdi_sio", ATTR{latency_timer}="1"

# --output key and --output gadget. The static node loads the uinput module on first use.
SUBSYSTEM=="misc", KERNEL=="uinput", GROUP="input", MODE="0660", OPTIONS+="static_node=uinput"
KERNEL=="hidg[0-9]*", GROUP="input", MODE="0660"
"""

GADGET_NAME = "muswitch-gadget"
GADGET_SCRIPT = Path(__file__).with_name("gadget.sh")
GADGET_UNIT = f"""\
# Written by muswitch service.
[Unit]
Description=This Raspberry Pi as a USB keyboard for muswitch
After=sys-kernel-config.mount
StartLimitIntervalSec=120
StartLimitBurst=6

[Service]
Type=oneshot
RemainAfterExit=yes
ExecStart=/bin/sh /usr/local/sbin/{GADGET_NAME}.sh
# The USB controller can appear late in the boot.
Restart=on-failure
RestartSec=5

[Install]
WantedBy=multi-user.target
"""

_UNIT = """\
# Written by muswitch service.
[Unit]
Description=muswitch EEG switch (not a medical device)
After=sound.target network.target
{gadget}\
# A headset may be absent or switched off for hours, so starting is never given up.
StartLimitIntervalSec=0

[Service]
Type=notify
{commands}
Restart=always
RestartSec=5
# The first start compiles the kernels. After it, the loop itself has to report every 10 s.
TimeoutStartSec=600
WatchdogSec=10
TimeoutStopSec=20
Nice=-5

User={user}
SupplementaryGroups={groups}
CacheDirectory={name}
StateDirectory={name}
# lgpio makes a pipe in the working directory.
WorkingDirectory=%S/{name}
Environment=NUMBA_CACHE_DIR=%C/{name} OPENBLAS_NUM_THREADS=1
{settings}
# numba needs memory that is both writable and executable, and the outputs need /dev.
NoNewPrivileges=yes
CapabilityBoundingSet=
ProtectSystem=strict
ProtectHome={homes}
PrivateTmp=yes
ProtectKernelTunables=yes
ProtectKernelModules=yes
ProtectControlGroups=yes
RestrictNamespaces=yes
RestrictSUIDSGID=yes
LockPersonality=yes
LimitCORE=0

[Install]
WantedBy=multi-user.target
"""
# The group of the device behind each kind of output.
_GROUPS = {"uinput": "input", "gadget": "input", "gpio": "gpio"}
_PLAIN_WORD = re.compile(r"[\w@+=:,./-]+", re.ASCII)
_ESCAPED = re.compile(r"""[\x00-\x1f\x7f"'\\\udc80-\udcff]""")


class Service(NamedTuple):
    """``arguments`` follow ``muswitch``, and ``uid`` is the user's. ``is_own`` is as for an ``Account``.

    It ``reads`` some files, ``writes`` to the end of others, and has ``folders`` to itself. ``more_groups``
    come on top of those that the outputs need.
    """

    name: str
    user: str
    uid: int | None
    arguments: Sequence[str]
    outputs: Sequence[str]
    writes: Sequence[Path]
    has_token: bool
    reads: Sequence[Path] = ()
    folders: Sequence[Path] = ()
    more_groups: Sequence[str] = ()
    speaker: str | None = None
    is_own: bool = False

    @property
    def groups(self) -> list[str]:
        for_outputs = (_GROUPS.get(find_kind(spec).module, "audio") for spec in self.outputs)
        return sorted({"dialout", "audio", *for_outputs, *self.more_groups})

    @property
    def uses_gadget(self) -> bool:
        return any(find_kind(spec).module == "gadget" for spec in self.outputs)


def unit_text(service: Service) -> str:
    commands = [f"ExecStart={_python('edge', service.arguments)}"]
    if held := [spec for spec in service.outputs if outlives_process(spec)]:
        commands += [
            "# A missed watchdog ends the process without its clean-up, perhaps with a key or a pin down.",
            f"ExecStopPost=-{_python('edge.deploy.release', held)}",
        ]
    settings = _mounts(service)
    if service.uid is not None:  # where the sound server listens, if this user has a desktop
        settings.append(f"Environment=XDG_RUNTIME_DIR=/run/user/{service.uid}")
    if service.speaker:
        settings.append(f"Environment={_word(f'{SPEAKER_VARIABLE}={service.speaker}')}")
    if service.has_token:
        settings.append(f"EnvironmentFile=/etc/{service.name}.env")
    return _UNIT.format(
        name=service.name,
        user=service.user,
        gadget=f"After={GADGET_NAME}.service\n" if service.uses_gadget else "",
        groups=" ".join(service.groups),
        homes="tmpfs" if service.is_own else "read-only",
        commands="\n".join(commands),
        settings="".join(f"{line}\n" for line in settings),
    )


def _mounts(service: Service) -> list[str]:
    """The lines that open the sandbox to the service's own files."""
    needs_mount = Account(service.user, is_own=service.is_own).needs_mount
    program = [path for path in program_paths() if path.is_dir()]
    mounts = [("BindReadOnlyPaths", path) for path in (*program, *service.reads) if needs_mount(path)]
    for path in *service.writes, *service.folders:
        if needs_mount(path):
            mounts.append(("BindPaths", path))
        else:
            mounts.append(("ReadWritePaths", path if path in service.folders else path.parent))
    return [f"{key}={_path_word(path)}" for key, path in dict.fromkeys(mounts)]


def _path_word(path: Path) -> str:
    """A list of paths knows no escapes by number, so a name with a line break gives way to its folder."""
    text = next(str(each) for each in (path, *path.parents) if str(each).isprintable())
    if _PLAIN_WORD.fullmatch(text) and ":" not in text:
        return text
    return '"' + re.sub(r'["\\]', r"\\\g<0>", text).replace("%", "%%") + '"'


def _python(module: str, arguments: Sequence[str]) -> str:
    """With ``-P``, nothing is imported from the working directory, which the service can write to."""
    words = [_word(text.replace("$", "$$")) for text in ("-P", "-m", module, *arguments)]
    return " ".join([_word(sys.executable), *words])


def _word(text: str) -> str:
    """One word for systemd, which would otherwise act on spaces, quotes, backslashes, ``%`` and ``;``."""
    if _PLAIN_WORD.fullmatch(text):
        return text
    return '"' + _ESCAPED.sub(lambda found: f"\\x{ord(found[0]) & 0xFF:02x}", text).replace("%", "%%") + '"'
