"""Running a draft on its file, until the reader has no more questions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import pyarrow as pa

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.drafting.dated_names import dated_readings, name_glob
from tranchery.tasks.ingest.drafting.named_tranches import ask_for_points
from tranchery.tasks.ingest.drafting.proposal import Blank, Proposal
from tranchery.tasks.ingest.drafting.propose import lacking_fields, proposals
from tranchery.tasks.ingest.drafting.table import read_table
from tranchery.tasks.ingest.headers.matching import HeaderError
from tranchery.tasks.ingest.inputs import Content
from tranchery.tasks.ingest.options import Instructions, Option
from tranchery.tasks.ingest.reader import Reader

# One answer can uncover the next question: a unit is judged only once the dates are read.
_MOST_TRIALS = 8


@dataclass(frozen=True)
class Trial:
    """The `tables` that the reader gave, or its `error`."""

    reader: Reader
    tables: Mapping[str, pa.Table] = field(default_factory=dict)
    error: InputError | None = None


@dataclass(frozen=True)
class Draft:
    """A proposal, and what came of it with `examples` in its blanks.

    It adds to what was `given`, from which a layout that does not fit has been taken out.
    """

    proposal: Proposal
    examples: Sequence[Option]
    trial: Trial
    given: Instructions

    @property
    def options(self) -> list[Option]:
        return [*self.proposal.options, *(blank.option for blank in self.proposal.blanks)]


def run_trial(content: Content, instructions: Instructions) -> Trial:
    reader = Reader(content.path, instructions.choice())
    try:
        return Trial(reader, reader.read_sources(content.sources()))
    except InputError as error:
        return Trial(reader, error=error)


class NoDraftError(Exception):
    """No options were found with which the header is understood. It says why, if that is known."""


def draft_options(content: Content, names: Sequence[str], given: Instructions) -> Draft:
    """Drafts with the layout that was named, or without it if it does not fit.

    `names` are those of all the files that the draft is for, and `content` is the first one's.
    Raises NoDraftError.
    """
    try:
        return _draft(content, names, given)
    except NoDraftError:
        if given.layout is None or not isinstance(run_trial(content, given).error, HeaderError):
            raise
    plain = replace(given, layout=None)
    trial = run_trial(content, plain)
    draft = _draft(content, names, plain) if trial.error else Draft(Proposal(), [], trial, plain)
    draft.proposal.notes.append(f"This leaves out the layout {given.layout}, which does not fit.")
    return draft


def _draft(content: Content, names: Sequence[str], given: Instructions) -> Draft:
    error = run_trial(content, given).error
    if not isinstance(error, HeaderError):
        if draft := _Drafter(content, names, given).complete(Proposal()):
            return draft
        raise NoDraftError
    members = [source.name for source in content.sources()]
    if len(set(map(name_glob, members))) > 1:
        raise NoDraftError("Options hold for all the files of an archive, so unpack it first.")
    table = read_table(error.sheet, given.choice().options, given.settings)
    points = ask_for_points(table) if table else []
    if points:
        named = run_trial(content, given.with_options(blank.example for blank in points)).error
        error = named if isinstance(named, HeaderError) else error
    own_names = members if members[1:] or (not names[1:] and dated_readings(members[0])) else names
    drafter, drafts = _Drafter(content, own_names, given), []
    for proposal in proposals(error, given.choice().options, own_names, given.settings):
        proposal.blanks[:0] = points
        if (proposal.options or proposal.blanks) and (draft := drafter.complete(proposal)):
            if not draft.trial.error:
                return draft
            drafts.append(draft)
    if not drafts:
        raise NoDraftError("" if table else "No row of headers was found in it.")
    return drafts[0]


@dataclass(frozen=True)
class _Drafter:
    content: Content
    names: Sequence[str]
    given: Instructions

    def complete(self, proposal: Proposal) -> Draft | None:
        """Try the proposal, and add to it what the reader still asks."""
        examples = [blank.example for blank in proposal.blanks]
        for _ in range(_MOST_TRIALS):
            try:
                instructions = self.given.with_options([*proposal.options, *examples])
                trial = run_trial(self.content, instructions)
            except InputError:  # a header that the layout format cannot express
                return None
            more = self._still_asked(trial)
            fresh = [blank for blank in more.blanks if blank.example not in examples]
            if not fresh and set(more.options) <= set(proposal.options):
                is_empty = not (proposal.options or proposal.blanks)
                is_unread = isinstance(trial.error, HeaderError)
                return (
                    None if is_empty or is_unread else Draft(proposal, examples, trial, self.given)
                )
            proposal.add(Proposal(more.options, notes=more.notes))
            for blank in fresh:
                _ask(proposal, blank)
                examples.append(blank.example)
        return None

    def _still_asked(self, trial: Trial) -> Proposal:
        if isinstance(trial.error, HeaderError):  # another table of the file lacks other fields
            stated = trial.reader.choice.options
            return lacking_fields(trial.error, stated, self.names, self.given.settings)
        questions = trial.reader.problem_log.questions if trial.error else []
        return Proposal(blanks=[Blank.from_question(question) for question in questions])


def _ask(proposal: Proposal, blank: Blank) -> None:
    """Adds the reader's question to the proposal, in place of any option that it had proposed."""
    subject = blank.option.subject
    if subject[0] == "--upfront" and any("<TRANCHES>" in b.option.value for b in proposal.blanks):
        return
    proposal.options = [option for option in proposal.options if option.subject != subject]
    proposal.add(Proposal(blanks=[blank]))
