import re
import shlex

import pytest
from typer.testing import CliRunner

from tranchery.cli import app


class User:
    """Someone who ingests a file, and copies the command that is printed."""

    def __init__(self, desk):
        self.desk = desk

    def type(self, *words):
        return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)

    def draft(self, *words):
        """The one command that a plain ingest prints."""
        self.refusal = self.type("ingest", *words, "--store", "store")
        assert self.refusal.exit_code == 2, self.refusal.output
        commands = re.findall(r"^  (tranchery ingest .*)$", self.refusal.stderr, re.MULTILINE)
        assert len(commands) == 1, self.refusal.output
        return commands[0]

    def copy(self, command, *more, **answers):
        """`answers` are by what stands before the placeholder: date for date=<...>."""

        def answer(found):
            return f"{found[1]}{found[2]}{answers.pop(found[1].lstrip('-'))}"

        command = re.sub(r"(--upfront)( ')<TRANCHES>=<COUPON_BP>", answer, command)
        command = re.sub(r"(?<=\d=)<COUPON_BP>", lambda _: str(answers.pop("coupon_bp")), command)
        command = re.sub(r"([\w-]+)(=| ')<[^<>]*>", answer, command)
        assert not answers, f"{command} does not ask for {answers}"
        result = self.type(*shlex.split(command)[1:], *more)
        assert result.exit_code == 0, f"{command}\n{result.output}"
        return result

    def rows(self, table, columns):
        rows = self.desk.store.read(table).to_pylist()
        return sorted(" ".join(_text(row[column]) for column in columns.split()) for row in rows)


def _text(value):
    return "-" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


@pytest.fixture
def user(desk, monkeypatch):
    monkeypatch.chdir(desk.root)
    monkeypatch.delenv("TRANCHERY_STORE", raising=False)
    return User(desk)
