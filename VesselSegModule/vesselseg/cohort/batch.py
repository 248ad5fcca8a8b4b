"""A batch from its cases to its summary."""

import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path

from vesselseg.cohort.cases import CONTACT_SHEET, LEDGER, SUMMARY, Case, named
from vesselseg.cohort.job import Job, Recipe
from vesselseg.cohort.ledger import BatchCase, Outcome, read_ledger, write_ledger
from vesselseg.cohort.resume import settled_outcome
from vesselseg.cohort.summary import write_cohort_report, write_summary
from vesselseg.io.staging import refuse_existing, remove_abandoned

Runner = Callable[[Sequence[Job]], Generator[tuple[Job, Outcome], None, None]]

# A large cohort's books are rewritten less often than after each case.
_MOST_BOOKKEEPING = 0.02


class Batch:
    """Making one finds out which cases are still to run, and writes nothing."""

    def __init__(
        self, cases: Sequence[Case], recipe: Recipe, folder: Path, overwrite: bool = False
    ) -> None:
        self._folder, self._recipe = folder.absolute(), recipe
        is_rerun = (folder / LEDGER).exists()
        refuse_existing(folder, overwrite or is_rerun, [SUMMARY, CONTACT_SHEET])
        earlier = read_ledger(self._folder) if is_rerun else []
        self._entries: dict[str, BatchCase] = {}
        self.jobs: list[Job] = []
        for case in named(cases, [entry.case for entry in earlier]):
            job = Job(case, recipe, self._folder / case.name)
            outcome = settled_outcome(job, overwrite)
            self._entries[case.name] = BatchCase(case, job.folder, outcome or Outcome())
            if outcome is None:
                self.jobs.append(job)
        names = {name.casefold() for name in self._entries}
        # The summary is of the folder, so finished cases of other runs stay in it.
        self._others = [one for one in earlier if one.finished and one.name.casefold() not in names]

    @property
    def cases(self) -> list[BatchCase]:
        return list(self._entries.values())

    def run(self, runner: Runner) -> Iterator[BatchCase]:
        """Each case that runs, as it ends."""
        remove_abandoned(self._folder)
        self._keep_books()
        due = 0.0
        try:
            with closing(runner(self.jobs)) as outcomes:
                for job, outcome in outcomes:
                    entry = self._entries[job.case.name].with_outcome(outcome)
                    self._entries[entry.name] = entry
                    if (start := time.monotonic()) >= due:
                        # A summary that is open in a spreadsheet must not end the batch.
                        with suppress(OSError):
                            self._keep_books()
                        due = start + (time.monotonic() - start) / _MOST_BOOKKEEPING
                    yield entry
        finally:
            self._keep_books()
        if self._recipe.report or (self._folder / CONTACT_SHEET).exists():
            write_cohort_report(self._folder, self._others + self.cases)

    def _keep_books(self) -> None:
        write_ledger(self._folder, self._others + self.cases)
        write_summary(self._folder, self._others + self.cases)
