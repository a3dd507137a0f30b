"""One request to ingest, by the command or from Python: store or preview, draft, and save."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tranchery.storage.store import Store
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest.drafting.advice import layout_text
from tranchery.tasks.ingest.drafting.dated_names import name_glob
from tranchery.tasks.ingest.drafting.saved_layout import SavedLayout, prepare_layout
from tranchery.tasks.ingest.drafting.trial import Draft, NoDraftError, draft_options, run_trial
from tranchery.tasks.ingest.files import preview_inputs, store_inputs
from tranchery.tasks.ingest.inputs import Given, GivenFrame, Input, content_of, find_inputs
from tranchery.tasks.ingest.options import Instructions, refuse_placeholders
from tranchery.tasks.ingest.outcome import FileOutcome, IngestReport
from tranchery.tasks.store_settings import settings_file_for

# Each draft reads its file several times, and nobody answers more than this many at once.
_MOST_DRAFTS = 20
_NO_DRAFT = "No options were found that read it; docs/guide/layouts.md describes them."


@dataclass(frozen=True)
class IngestRequest:
    """`advise` words a draft for some files, as a command or as Python arguments."""

    store: str
    config: str | Path | None
    instructions: Instructions
    advise: Callable[[Draft, Sequence[Path]], str]
    dry_run: bool = False
    force: bool = False
    save_layout: str | None = None

    def run(self, given: Iterable[Given]) -> IngestReport:
        refuse_placeholders(self.instructions.arguments)
        inputs = find_inputs(given, self.store)
        to_save = self._layout_to_save(inputs)
        choice = (
            to_save.instructions(self.instructions) if to_save else self.instructions
        ).choice()
        if self.dry_run:
            report = preview_inputs(choice, inputs)
        else:
            store = Store.open(self.store, create=True)
            report = store_inputs(store, choice, inputs, force=self.force)
        if report.refused:
            return replace(report, refused=self._with_drafts(report.refused, inputs))
        if to_save and not self.dry_run:
            to_save.write()
        return replace(report, saved_layout=to_save.describe() if to_save else "")

    def _layout_to_save(self, inputs: Sequence[Input]) -> SavedLayout | None:
        """None if the first file is refused, which the run itself will then report."""
        if self.save_layout is None or not inputs:
            return None
        if any(isinstance(given, GivenFrame) for given in inputs):
            raise InputError("A layout is tied to a file's name, so a DataFrame cannot save one.")
        settings_file = settings_file_for(self.store, self.config)
        trial = run_trial(content_of(inputs[0]), self.instructions)
        if trial.error:
            return None
        paths = [given.path for given in inputs]
        return prepare_layout(
            self.save_layout, paths, trial.reader, self.instructions, settings_file
        )

    def _with_drafts(
        self, refused: Sequence[FileOutcome], inputs: Sequence[Input]
    ) -> tuple[FileOutcome, ...]:
        """Files whose names differ only in a date share one draft, which the last of them has."""
        by_path = {given.path: given for given in inputs}
        groups: dict[Path, list[FileOutcome]] = {}
        for outcome in (outcome for outcome in refused if outcome.needs_options):
            pattern = outcome.path.parent / name_glob(outcome.path.name)
            groups.setdefault(pattern, []).append(outcome)
        drafted = {}
        for group in list(groups.values())[:_MOST_DRAFTS]:
            paths, last = [outcome.path for outcome in group], group[-1]
            names = [path.name for path in paths]
            try:
                draft = draft_options(content_of(by_path[paths[0]]), names, self.instructions)
            except NoDraftError as reason:
                drafted[last.path] = replace(last, advice=f"{reason} {_NO_DRAFT}".strip())
            else:
                drafted[last.path] = replace(
                    last,
                    advice=self.advise(draft, paths),
                    options=draft.given.with_options(draft.options).arguments,
                    draft=layout_text(draft),
                )
        return tuple(drafted.get(outcome.path, outcome) for outcome in refused)
