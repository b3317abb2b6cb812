"""Keeping the settings of the process out of the keys.

RDKit's readers and writers look at two switches of its own and at the locale. Where the
application has changed one, it has its default for as long as any thread is in a call. For that
time RDKit is also silent, unless its logs are routed.
"""

import locale
import os
import threading
from contextlib import ContextDecorator, ExitStack

from rdkit import Chem, rdBase

from canondb.chem import logs


class _Defaults(ContextDecorator):
    def __init__(self) -> None:
        self._reset()
        self._restore = ExitStack()
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._reset)

    def _reset(self) -> None:
        self._lock, self._calls = threading.Lock(), 0

    def __enter__(self) -> None:
        with self._lock:
            self._calls += 1
            if self._calls == 1 and not logs.is_routed:
                self._restore.enter_context(rdBase.BlockLogs())
            if not Chem.GetAllowNontetrahedralChirality():
                Chem.SetAllowNontetrahedralChirality(True)
                self._restore.callback(Chem.SetAllowNontetrahedralChirality, False)
            if not Chem.GetUseLegacyStereoPerception():
                Chem.SetUseLegacyStereoPerception(True)
                self._restore.callback(Chem.SetUseLegacyStereoPerception, False)
            if locale.localeconv()["decimal_point"] != ".":
                numeric = locale.setlocale(locale.LC_NUMERIC)
                locale.setlocale(locale.LC_NUMERIC, "C")
                self._restore.callback(locale.setlocale, locale.LC_NUMERIC, numeric)

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._calls -= 1
            if self._calls <= 0:
                self._restore.close()


default_settings = _Defaults()
