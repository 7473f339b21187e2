"""Planning a repair without writing, then carrying it out as one step."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from medio import opening
from medio.errors import DamagedError, PasswordError, Problem, ReadOnlyError, UnsupportedError
from medio.integrity.med_repair import plan_med
from medio.integrity.mef_repair import plan_mef
from medio.integrity.parity_repair import ParityOutcome, fresh_parity, plan_parity
from medio.integrity.plan import RepairPlan
from medio.integrity.verifying import reopened, verify
from medio.med import layout
from medio.med.session import MedSession
from medio.session import Session
from medio.storage.durable import write_chunks
from medio.storage.files import Files
from medio.storage.vault import Vault
from medio.support.progress import Progress, portion, report

_WRITING_SHARE = 0.4  # Of the progress. The rest is for verifying the result.
_Changes = dict[str, bytes | Path | None]  # New contents by name from the root, as `Vault.commit` takes them.


@dataclass
class Repair:
    """A planned repair. `steps` says what `apply` will do, and `refusals` what it cannot or will not."""

    path: Path
    root: Path
    steps: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    _plan: RepairPlan | None = field(default=None, repr=False)
    _session: Session | None = field(default=None, repr=False)  # None if the recording does not open as it is.
    _password: str | None = field(default=None, repr=False)

    def apply(self, progress: Progress | None = None) -> list[Problem]:
        """Repair, keeping each replaced file in the hidden folder. Returns the problems that remain."""
        plan = self._plan or RepairPlan(self.root)
        if self.steps:
            self._replace_files(plan, progress)
        if self._session and plan.mends_records:
            with reopened(self._session) as session:
                session.store.mend()
        return verify(self._session or self.path, self._password, portion(progress, _WRITING_SHARE, 1))

    def _replace_files(self, plan: RepairPlan, progress: Progress | None) -> None:
        vault, files = Vault(self.root), Files()
        with vault.locked():
            changes = _write_to_scratch(plan, vault, progress)
            if plan.files_have_changed(files):
                raise ReadOnlyError(
                    f"{self.root} is still being written, so nothing was changed. Repair it afterwards."
                )
            if self._session:
                self._session.context.files.close()  # Windows cannot replace an open file.
            self._commit(vault, changes)
            if not vault.delay:
                self._commit(vault, dict(fresh_parity(plan, vault, files, set(changes))))

    def _commit(self, vault: Vault, changes: _Changes) -> None:
        for name in changes:
            if (self.root / name).exists():
                vault.keep_copy(name)
        vault.commit(changes, keep_originals=False)
        put_aside = [self.root / name for name, content in changes.items() if content is None]
        for folder in {path.parent for path in put_aside}:
            if not any(folder.iterdir()):
                folder.rmdir()


def _write_to_scratch(plan: RepairPlan, vault: Vault, progress: Progress | None) -> _Changes:
    """Write every new file beside the recording, which stays as it is."""
    changes: _Changes = {}
    for done, maker in enumerate(plan.makers):
        for path, content in maker():
            report(progress, _WRITING_SHARE * done / len(plan.makers))
            scratch = None
            if content is not None:
                scratch = vault.scratch()
                write_chunks(scratch, [content] if isinstance(content, bytes) else content)
            changes[plan.name(path)] = scratch
    return changes


def plan_repair(
    source: Session | str | os.PathLike[str], password: str | None = None, progress: Progress | None = None
) -> Repair:
    """Find what can be mended in a recording. Nothing is written until the result is applied."""
    kind, path = opening.locate(source.path if isinstance(source, Session) else source)
    if kind == "tar":
        raise ReadOnlyError(f"{path} is an archive. Unpack it, then repair the session inside.")
    if kind == "med":
        plan = RepairPlan(layout.root_of(path))
        from_parity = plan_parity(plan, progress)
    else:
        plan = RepairPlan(path)
        from_parity = ParityOutcome()
    try:
        session = reopened(source) if isinstance(source, Session) else opening.open(path, password)
    except (PasswordError, DamagedError, UnsupportedError):
        if not plan.steps:
            raise
        # Parity needs no password, and may be what lets the recording open.
        return Repair(path, plan.root, plan.steps, plan.refusals, plan, _session=None, _password=password)
    _plan_for_session(plan, session, from_parity)
    return Repair(path, plan.root, plan.steps, plan.refusals, plan, _session=session, _password=password)


def _plan_for_session(plan: RepairPlan, session: Session, from_parity: ParityOutcome) -> None:
    """Add the steps that need the recording to be open."""
    plan.root = Path(session.store.root)
    if isinstance(session, MedSession):
        plan_med(plan, session, from_parity)
    else:
        plan_mef(plan, session)
    for problem in session.store.past_losses():
        if problem.file not in from_parity.restored:
            plan.add_step(f"Accept that marks may be lost from {plan.name(problem.file)}, and end the notice.")
            plan.mends_records = True
