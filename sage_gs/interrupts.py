"""Ctrl-C that waits for the compiled call in progress, since Singular does not survive a jump."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator
from typing import Any

from cysignals.pysignals import changesignal
from cysignals.signals import AlarmInterrupt, python_check_interrupt


def _interrupt(number: int, frame: Any) -> None:
    raise KeyboardInterrupt if number == signal.SIGINT else AlarmInterrupt


@contextlib.contextmanager
def safe_interrupts() -> Iterator[None]:
    """Let Python deliver Ctrl-C and Sage's ``alarm``; a handler of the user's own is left alone."""
    sages = {signal.SIGINT: python_check_interrupt, signal.SIGALRM: signal.SIG_DFL}
    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number, handler in sages.items():
                if signal.getsignal(number) is handler:
                    stack.enter_context(changesignal(number, _interrupt))
        yield
