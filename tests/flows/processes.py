"""Commands as real processes, and what they leave in a store."""

import contextlib
import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from tranchery.storage.query import read_rows
from tranchery.storage.store import Store
from tranchery.storage.tables import results, risk
from tranchery.tasks.ingest import ingest_paths
from tranchery.tasks.settings import Settings

PATIENCE = 400  # seconds; only a broken run comes near it
_OF_THE_RUN = ("seconds", "run_id", "code_version")


class Process:
    """`python -m ARGUMENTS`, or a script, in a session of its own.

    Leaving the block kills what is left of it.
    """

    def __init__(self, *arguments, script=None, env=None, cwd=None, memory_kib=None):
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        limited = ["bash", "-c", f'ulimit -m {memory_kib}; exec "$@"', "-"] if memory_kib else []
        self.popen = subprocess.Popen(
            [*limited, sys.executable, script or "-m", *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=self._log,
            stderr=self._log,
            env=os.environ | (env or {}),
            cwd=cwd,
            start_new_session=True,
        )
        self._family = {psutil.Process(self.popen.pid)}

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.living():
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        self.popen.wait()
        self._log.close()

    @property
    def output(self):
        return Path(self._log.name).read_text()

    def living(self):
        """The process and the descendants seen so far, also once they are orphans."""
        alive = []
        for process in list(self._family):
            with contextlib.suppress(psutil.NoSuchProcess):
                self._family.update(process.children(recursive=True))
        for process in self._family:
            with contextlib.suppress(psutil.NoSuchProcess):
                if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    alive.append(process)
        return alive

    def wait_until(self, condition, pause=0.05):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert self.popen.poll() is None or condition(), self.output
            assert time.monotonic() < deadline, self.output
            time.sleep(pause)

    def finish(self):
        status = self.popen.wait(PATIENCE)
        assert "Traceback" not in self.output, self.output
        return status

    def stop(self, number, *, whole_group=False):
        """Send a signal, and return the seconds until the last descendant is gone."""
        self.living()
        (os.killpg if whole_group else os.kill)(self.popen.pid, number)
        return self.wait_until_gone()

    def wait_until_gone(self):
        started = time.monotonic()
        while left := self.living():
            assert time.monotonic() - started < 60, [process.cmdline() for process in left]
            time.sleep(0.05)
        return time.monotonic() - started


def tranchery(*arguments, status=0, **options):
    """Run a command to its end and return all that it printed."""
    with Process("tranchery", *arguments, **options) as command:
        assert command.finish() == status, command.output
        return command.output


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def ingested(location, *paths):
    store = Store.open(location, create=True)
    assert not ingest_paths(store, Settings(), paths).refused
    return store.location


def stored_results(location):
    """Every result, but for what tells one run from another."""
    store, found = Store.open(location), {}
    for table in (*results.TABLES, *risk.TABLES):
        rows = read_rows(store, table.name)
        found[table.name] = rows.select([n for n in rows.column_names if n not in _OF_THE_RUN])
    return found


def differing_tables(location, expected):
    found = stored_results(location)
    return [name for name in expected if not found[name].equals(expected[name])]
