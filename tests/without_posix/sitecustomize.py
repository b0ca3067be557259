"""On ``PYTHONPATH``, this hides from muswitch what Windows lacks, also in the processes that it starts.

The standard library and pyserial have their own code for Windows, so they keep what they need here.
"""

import builtins
import errno
import os
import select
import stat
import sys
from importlib import import_module
from types import ModuleType

OURS = "edge", "firmware_bridge", "trainer"
MODULES = "fcntl grp pty pwd readline resource syslog termios tty"
ATTRIBUTES = {
    "os": "EX_OK O_CLOEXEC O_DIRECTORY O_NOCTTY O_NOFOLLOW O_NONBLOCK O_SYNC WNOHANG chown fchmod fdatasync "
    "fork getegid geteuid getgid getgrouplist getloadavg getpgid getpriority getuid getxattr killpg lockf "
    "mkfifo nice openpty posix_fadvise posix_fallocate pread pwrite sched_getaffinity set_blocking "
    "setpriority setsid statvfs sync sysconf ttyname uname wait4",
    "select": "PIPE_BUF POLLIN POLLOUT epoll poll",
    "signal": "SIGALRM SIGCHLD SIGCONT SIGHUP SIGKILL SIGPIPE SIGQUIT SIGSTOP SIGTSTP SIGTTIN SIGTTOU "
    "SIGUSR1 SIGUSR2 SIGWINCH alarm pause pthread_kill pthread_sigmask setitimer",
    "socket": "AF_UNIX MSG_DONTWAIT MSG_NOSIGNAL SO_REUSEPORT",
    "sys": "",
    "time": "CLOCK_BOOTTIME CLOCK_MONOTONIC clock_gettime tzset",
}


def select_sockets(*arguments):
    for each in (each for files in arguments[:3] for each in files):
        if not stat.S_ISSOCK(os.fstat(each if isinstance(each, int) else each.fileno()).st_mode):
            raise OSError(errno.ENOTSOCK, "not a socket")
    return select.select(*arguments)


def open_no_folder(path, *arguments, **options):
    if os.path.isdir(path):  # noqa: PTH112
        raise PermissionError(errno.EACCES, "Permission denied", path)
    return os.open(path, *arguments, **options)


CHANGED = {
    "os": {"name": "nt", "open": open_no_folder},
    "select": {"select": select_sockets},
    "sys": {"platform": "win32"},
}


class AsOnWindows(ModuleType):
    def __getattr__(self, name):
        if name in ATTRIBUTES[self.__name__].split():
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        changed = CHANGED.get(self.__name__, {})
        return changed[name] if name in changed else getattr(sys.modules[self.__name__], name)

    def __setattr__(self, name, value):
        setattr(sys.modules[self.__name__], name, value)


def import_as_on_windows(name, globals=None, locals=None, fromlist=(), level=0, usual=builtins.__import__):
    module = usual(name, globals, locals, fromlist, level)
    is_ours = (globals or {}).get("__name__", "").partition(".")[0] in OURS
    return AsOnWindows(name) if is_ours and name in ATTRIBUTES and not level else module


for _name in "asyncio", "serial.tools.list_ports", "subprocess":
    import_module(_name)
sys.modules.update(dict.fromkeys(MODULES.split()))
builtins.__import__ = import_as_on_windows
