"""The failures a user can meet. Each message names the cause and the fix."""


class MuswitchError(Exception):
    """A failure that the command line shows as one message, without a traceback."""

    exit_code = 1


class RunError(MuswitchError):
    """Something failed while running, such as a full disk or a headset that never came back."""


class InputError(MuswitchError, ValueError):
    """A file, flag, port or model cannot be used as given."""

    exit_code = 2


class BudgetError(MuswitchError):
    """A latency budget was missed."""

    exit_code = 3
