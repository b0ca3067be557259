"""The runtime's commands. Each module parses, calls and prints, in a function named after the command."""

from typing import NamedTuple


class Command(NamedTuple):
    """Where a command lives, its line in the help, and the extra that it needs."""

    module: str
    summary: str
    extra: str | None = None


COMMANDS = {
    "ask": Command("edge.commands.ask", "Ask yes/no questions."),
    "check": Command("edge.commands.check", "Show each electrode's contact, or test an output."),
    "choose": Command("edge.commands.choose", "Pick from a spoken list, spell, or call the carer."),
    "doctor": Command("edge.commands.doctor", "Look for the usual faults on this machine."),
    "emulate": Command("edge.commands.emulate", "Play a recording as a serial headset."),
    "inspect": Command("edge.commands.inspect", "Describe a recording or a model."),
    "ports": Command("edge.commands.ports", "List serial ports and the headsets on them."),
    "practise": Command("edge.commands.practise", "Practise with a tone that follows the decoder."),
    "profile": Command("edge.commands.profile", "Measure a model's latency on this device."),
    "recentre": Command("edge.commands.recentre", "Re-centre a model on a short rest recording."),
    "record": Command("edge.commands.record", "Record a spoken, cued calibration."),
    "run": Command("edge.commands.run", "Stream decisions, and act as a self-paced switch."),
    "service": Command("edge.commands.service", "Write the systemd unit and udev rules."),
    "station": Command("edge.commands.station", "Serve a carer's whole day on one page.", "bedside"),
}
