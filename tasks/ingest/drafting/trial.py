"""Running a draft on its file, until the reader has no more questions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.dated_names import dated_readings, name_glob
from tranchery.tasks.ingest.drafting.proposal import Blank, Proposal
from tranchery.tasks.ingest.drafting.propose import proposals
from tranchery.tasks.ingest.inputs import Content
from tranchery.tasks.ingest.options import Instructions, Option
from tranchery.tasks.ingest.parse.matching import HeaderError
from tranchery.tasks.ingest.parse.reader import Reader

# One answer can uncover the next question: a unit is judged only once the dates are read.
_MOST_TRIALS = 5


@dataclass(frozen=True)
class Trial:
    """The `tables` that the reader gave, or its `error`."""

    reader: Reader
    tables: Mapping[str, pa.Table] = field(default_factory=dict)
    error: InputError | None = None


@dataclass(frozen=True)
class Draft:
    """A proposal, and what came of it with `examples` in its blanks."""

    proposal: Proposal
    examples: Sequence[Option]
    trial: Trial

    @property
    def options(self) -> list[Option]:
        return [*self.proposal.options, *(blank.option for blank in self.proposal.blanks)]


def run_trial(content: Content, instructions: Instructions) -> Trial:
    reader = Reader(content.path, instructions.choice())
    try:
        return Trial(reader, reader.read_sources(content.sources()))
    except InputError as error:
        return Trial(reader, error=error)


def draft_options(content: Content, names: Sequence[str], given: Instructions) -> Draft | None:
    """None if no options were found with which the header is understood.

    `names` are those of all the files that the draft is for, and `content` is the first one's.
    """
    first = run_trial(content, given)
    if not isinstance(first.error, HeaderError):
        return _completed(Proposal(), first, content, given)
    members = [source.name for source in content.sources()]
    if len(set(map(name_glob, members))) > 1:
        return None  # options hold for a whole archive, and would be wrong for its other files
    own_names = members if members[1:] or (not names[1:] and dated_readings(members[0])) else names
    stated = given.choice().options
    ways = proposals(first.error, stated, own_names, given.settings)
    return next(filter(None, (_completed(way, first, content, given) for way in ways)), None)


def _completed(
    proposal: Proposal, trial: Trial, content: Content, given: Instructions
) -> Draft | None:
    """The proposal with the reader's own questions added. `trial` is the one without it."""
    examples = [blank.example for blank in proposal.blanks]
    for _ in range(_MOST_TRIALS):
        if proposal.options or examples:
            try:
                trial = run_trial(content, given.with_options([*proposal.options, *examples]))
            except InputError:  # a header that the layout format cannot express
                return None
        asked = map(Blank.from_question, trial.reader.problem_log.questions if trial.error else ())
        if not (fresh := [blank for blank in asked if blank.example not in examples]):
            break
        for blank in fresh:
            _ask(proposal, blank)
            examples.append(blank.example)
    if isinstance(trial.error, HeaderError) or not (proposal.options or proposal.blanks):
        return None
    return Draft(proposal, examples, trial)


def _ask(proposal: Proposal, blank: Blank) -> None:
    """A question of the reader's overrides what was proposed, unless it is asked already."""
    subject = blank.option.subject
    if subject[0] == "--upfront" and any("<TRANCHES>" in b.option.value for b in proposal.blanks):
        return
    proposal.options = [option for option in proposal.options if option.subject != subject]
    proposal.add(Proposal(blanks=[blank]))
