"""Telling people a run's outcome: on the terminal, as Markdown, and through a webhook."""

import contextlib
import re
from collections.abc import Iterator

from tranchery.tasks.monitor.run_record import USER_ERRORS, RunRecord, RunStatus
from tranchery.tasks.settings import Settings
from tranchery.tasks.terminal import say

_WEBHOOK_SECONDS = 10.0


def show(record: RunRecord) -> None:
    if record.status is RunStatus.ERROR:
        say(str(record))
    else:
        print(record, flush=True)


def alert(record: RunRecord, settings: Settings) -> None:
    """Call the webhook, if there is one, unless all went well. Its failure is only reported."""
    if (
        settings.webhook_url
        and record.exit_status
        and (fault := _post(settings.webhook_url, record))
    ):
        say(fault)


@contextlib.contextmanager
def alerting_refusals(command: str, location: str, settings: Settings) -> Iterator[None]:
    """Call the webhook for a run that cannot even start, such as one whose inbox is gone."""
    try:
        yield
    except USER_ERRORS as error:
        record = RunRecord(command, location)
        record.break_off(error)
        alert(record, settings)
        raise


def markdown(record: RunRecord) -> str:
    rows = {
        "Run": record.run_id,
        "Store": record.location,
        **{f"Files {name}": str(count) for name, count in record.files.items()},
        **{f"Calibrations {n}": str(record.counts[n]) for n in ("ok", "partial", "failed")},
        **({"Report": record.report} if record.report else {}),
    }
    lines = [f"# {record.command}: {record.status}", "", "| | |", "|---|---|"]
    lines += [f"| {name} | {_literal(value)} |" for name, value in rows.items()]
    if record.attention:
        lines += ["", "## Needs attention", "", *(f"- {_literal(i)}" for i in record.attention)]
    return "\n".join(lines)


def _post(url: str, record: RunRecord) -> str | None:
    """Post the outcome as JSON. Returns why that failed, without the URL, which is a secret."""
    import httpx

    text = "\n".join([f"Tranchery {record.headline}", *record.attention])
    body = {
        # Chat services show `text`, and would take <...> in a file's name for a link or a mention.
        "text": text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;"),
        "command": record.command,
        "run_id": record.run_id,
        "store": record.location,
        "status": str(record.status),
        **{name: record.counts[name] for name in ("ok", "partial", "failed")},
        "files": dict(record.files),
        "attention": record.attention,
        "report": record.report,
    }
    try:
        response = httpx.post(url, json=body, timeout=_WEBHOOK_SECONDS)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return f"The webhook could not be reached ({type(error).__name__})."
    return None if response.is_success else f"The webhook answered {response.status_code}."


def _literal(text: str) -> str:
    """Text that Markdown shows as it is. An underscore inside a word is not emphasis."""
    return re.sub(r"[\\`*\[\]<>|&~]|\b_|_\b", r"\\\g<0>", " ".join(text.split()))
