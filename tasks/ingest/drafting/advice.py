"""A draft in words: the first rows, the questions, and the command or call to copy."""

import shlex
from collections.abc import Sequence
from pathlib import Path

from tranchery.tasks.ingest.drafting.toml_text import as_toml
from tranchery.tasks.ingest.drafting.trial import Draft
from tranchery.tasks.ingest.options import (
    PLACEHOLDER,
    Option,
    as_arguments,
    in_python_terms,
    layout_keys,
)
from tranchery.tasks.ingest.outcome import sample_lines
from tranchery.tasks.terminal import printable

_MOST_FAULTS_SHOWN = 3


def command_advice(draft: Draft, paths: Sequence[Path], given: Sequence[Option]) -> str:
    """`given` are the options of the refused command."""
    replaced = {option.subject for option in draft.options if option.flag != "--ignore"}
    replaced |= {("--layout", "")} if draft.given.layout is None else set()
    options = [*(option for option in given if option.subject not in replaced), *draft.options]
    files = [f"./{path}" if str(path).startswith("-") else str(path) for path in paths]
    command = " ".join(["tranchery ingest", *map(_quoted, files), *map(_typed, options)])
    questions = [f"{_typed(blank.option)}: {blank.question}" for blank in draft.proposal.blanks]
    return _advice(draft, " ".join(map(_typed, draft.examples)), questions, "run", command)


def python_advice(draft: Draft) -> str:
    examples = ", ".join(as_arguments(layout_keys(draft.examples)))
    questions = [
        f"{', '.join(as_arguments(layout_keys([blank.option])))}: {blank.question}"
        for blank in draft.proposal.blanks
    ]
    arguments = ", ".join(as_arguments(draft.given.with_options(draft.options).arguments))
    return in_python_terms(_advice(draft, examples, questions, "call ingest again with", arguments))


def layout_text(draft: Draft) -> str:
    """As a layout file, in which the lines that have a blank are comments."""
    keys = layout_keys(draft.options)
    keys = {("extends" if key == "layout" else key): value for key, value in keys.items()}
    lines = as_toml(keys).splitlines(keepends=True)
    return "".join(f"# {line}" if PLACEHOLDER.search(line) else line for line in lines)


def _advice(draft: Draft, examples: str, questions: Sequence[str], verb: str, step: str) -> str:
    trial = draft.trial
    tried = f"A draft was tried, with the example answers {examples}" if examples else "A draft"
    lines = [f"{tried}{'. It' if examples else ''} reads the file like this:"]
    lines += [f"  {line}" for line in trial.reader.understood]
    lines += [f"  {line}" for table in trial.tables.items() for line in sample_lines(*table)]
    lines += [f"  Warning: {warning}" for warning in trial.reader.problem_log.warnings]
    if trial.error:
        lines.append("  These faults remain:")
        lines += [f"    {line}" for line in str(trial.error).splitlines()[:_MOST_FAULTS_SHOWN]]
    lines += draft.proposal.notes
    if questions:
        lines += ["Only you can tell:", *(f"  {question}" for question in questions)]
        lines.append(f"Put your answers in place of each <...>, and {verb}:")
    else:
        lines.append(f"If that is right, {verb}:")
    return "\n".join([*lines, "", f"  {step}", ""])


def _typed(option: Option) -> str:
    """A placeholder is always within quotation marks, so an answer may hold spaces."""
    return f"{option.flag} {_quoted(option.value)}" if option.flag != "--force" else option.flag


def _quoted(word: str) -> str:
    """A word with a control character is written as $'...', so that it stays on one line."""
    if word.isprintable() and printable(word) == word:
        return shlex.quote(word)
    data = word.encode(errors="surrogateescape")
    kept = (chr(b) if 32 <= b < 127 and chr(b) not in "'\\" else f"\\x{b:02x}" for b in data)
    return f"$'{''.join(kept)}'"
