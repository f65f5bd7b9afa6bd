"""The `isostore` command with a fault at one of its changes to the disk.

    python faulty.py FAULT STEP COMMAND STORE ...

FAULT is `kill` (SIGKILL), `full` (no space left), or `list`, which prints the steps instead.
"""

import errno
import itertools
import os
import signal
import sys

from isostore.commands import main

fault, step, *arguments = sys.argv[1:]
steps = itertools.count()


def reach(event, path):
    number = next(steps)
    if fault == "list":
        print(number, event, os.path.basename(path))  # noqa: PTH119
    elif number == int(step) and fault == "kill":
        os.kill(os.getpid(), signal.SIGKILL)
    elif number == int(step) and event not in ("os.remove", "os.rmdir"):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def audit(event, details):
    if event in ("os.rename", "os.link", "os.remove", "os.rmdir"):
        path = str(details[1] if event in ("os.rename", "os.link") else details[0])
        if path.startswith(arguments[1]):
            reach(event, path)


def fsync(descriptor, real=os.fsync):
    reach("os.fsync", "")
    real(descriptor)


sys.addaudithook(audit)
os.fsync = fsync
main(arguments)
