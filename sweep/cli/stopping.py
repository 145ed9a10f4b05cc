"""Ending a command soon after Ctrl-C or SIGTERM, even while it is deep in a library."""

import os
import signal
import socket
import threading
import time

_GRACE_SECONDS = 1.0
_INTERRUPTED = 130


def exit_soon_after_signal() -> None:
    """For a command with no workers or jobs to dismiss. Its files are whole at every moment."""
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    signal.set_wakeup_fd(sender.detach(), warn_on_full_buffer=False)

    def watch() -> None:
        while receiver.recv(1)[0] not in (signal.SIGINT, signal.SIGTERM):
            pass
        time.sleep(_GRACE_SECONDS)
        os._exit(_INTERRUPTED)

    threading.Thread(target=watch, daemon=True).start()
