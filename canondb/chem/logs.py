"""Where RDKit's messages go. A record's error repeats the reason, so by default they go nowhere."""

import logging
import sys
from collections.abc import Callable

is_routed = False


def route_logs() -> None:
    """Send what RDKit logs to Python's logger "rdkit", and on to the root logger's handlers.

    This does not import RDKit: it takes effect when something else does.
    """
    global is_routed
    is_routed = True
    if "rdkit" in sys.modules:
        apply_routing()


def apply_routing() -> None:
    """Carry out `route_logs`, if it has been called."""
    if is_routed:
        from rdkit import rdBase

        rdBase.LogToPythonLogger()
        logger = logging.getLogger("rdkit")
        logger.handlers.clear()
        logger.propagate = True


def errors_of(call: Callable[[], object]) -> str:
    """Return the errors that RDKit logs during `call`, which nobody else then hears."""
    from rdkit import rdBase

    if hasattr(rdBase, "CaptureErrorLog"):
        with rdBase.CaptureErrorLog() as log:
            call()
        return str(log.messages)

    # Before 2026, only Python's logger can hear them. By default it prints where RDKit would.
    lines: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            lines.append(record.getMessage())
        return False

    logger, status = logging.getLogger("rdkit"), rdBase.LogStatus()
    rdBase.LogToPythonLogger()
    logger.addFilter(keep)
    try:
        rdBase.EnableLog("rdApp.error")
        call()
    finally:
        logger.removeFilter(keep)
        for name, _, state in (line.partition(":") for line in status.splitlines()):
            (rdBase.EnableLog if state == "enabled" else rdBase.DisableLog)(name)
    return "\n".join(lines)
