"""Planning a repair without writing, then carrying it out as one step."""

import os
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import cast

from medio import opening
from medio.errors import DamagedError, PasswordError, Problem, ReadOnlyError, UnsupportedError
from medio.integrity import mef_indices
from medio.integrity.med_closing import Closing, Content
from medio.integrity.verifying import reopened, verify
from medio.med import file_checks, layout, parity, parity_restore
from medio.med import header as headers
from medio.med.segment import MedSegment
from medio.med.session import MedSession
from medio.mef2.segment import Mef2Segment
from medio.mef3 import bodies as mef_bodies
from medio.mef3 import store as mef_store
from medio.mef3.segment import Mef3Segment
from medio.session import Session
from medio.storage.durable import write_chunks
from medio.storage.files import Files
from medio.storage.vault import Vault
from medio.support.progress import Progress, portion, report

_RECENT_SECONDS = 60
Maker = Callable[[], Iterable[tuple[str, Content]]]


@dataclass
class Repair:
    """`steps` says what `apply` will do, and `refusals` what it cannot or will not."""

    path: Path
    root: Path
    steps: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    _session: Session | None = field(default=None, repr=False)
    _password: str | None = field(default=None, repr=False)
    _makers: list[Maker] = field(default_factory=list, repr=False)
    _parity: set[str] = field(default_factory=set, repr=False)
    _mends_records: bool = field(default=False, repr=False)
    _stamps: dict[str, object] = field(default_factory=dict, repr=False)

    def _plan(self, step: str, maker: Maker | None, *paths: str) -> None:
        self.steps.append(step)
        self._makers += [maker] if maker else []
        self._stamps |= {path: Files().stamp(path) for path in paths}

    def _name(self, path: str) -> str:
        return Path(path).relative_to(self.root).as_posix()

    def apply(self, progress: Progress | None = None) -> list[Problem]:
        """Repair, keeping each replaced file in the hidden folder. Returns the problems that remain."""
        vault, files = Vault(self.root), Files()
        if self.steps:
            with vault.locked():
                changes: dict[str, bytes | Path | None] = {}
                for done, maker in enumerate(self._makers):
                    for path, content in maker():
                        report(progress, 0.4 * done / len(self._makers))
                        if content is not None:
                            write_chunks(
                                scratch := vault.scratch(), [content] if isinstance(content, bytes) else content
                            )
                        changes[self._name(path)] = None if content is None else scratch
                if any(files.stamp(path) != stamp for path, stamp in self._stamps.items()):
                    raise ReadOnlyError(
                        f"{self.root} is still being written, so nothing was changed. Repair it afterwards."
                    )
                if self._session:
                    self._session.context.files.close()  # Windows cannot replace an open file.
                self._commit(vault, changes)
                if not vault.delay:
                    self._commit(vault, dict(self._fresh_parity(vault, files, set(changes))))
        if self._session and self._mends_records:
            with reopened(self._session) as session:
                session.store.mend()
        return verify(self._session or self.path, self._password, portion(progress, 0.4, 1))

    def _commit(self, vault: Vault, changes: dict[str, bytes | Path | None]) -> None:
        for name in changes:
            if (self.root / name).exists():
                vault.keep_copy(name)
        vault.commit(changes, keep_originals=False)
        for folder in {(self.root / name).parent for name, content in changes.items() if content is None}:
            if not any(folder.iterdir()):
                folder.rmdir()

    def _fresh_parity(self, vault: Vault, files: Files, changed: set[str]) -> Iterator[tuple[str, Path]]:
        names = self._parity | {parity.parity_name(name) for name in changed}
        wanted = {str(self.root / name) for name in names if (self.root / name).is_file()}
        for path, members in file_checks.members(files, self.root, self.root).items() if wanted else ():
            checked = [file_checks.check_file(files, member) for member in members] if path in wanted else []
            if checked and not any(file.fault for file in checked) and file_checks.parity_fault(files, path, checked):
                parity.write(files, scratch := vault.scratch(), members, listed=bool(checked[0].header[38]))
                yield self._name(path), scratch


def plan_repair(
    source: Session | str | os.PathLike[str], password: str | None = None, progress: Progress | None = None
) -> Repair:
    kind, path = opening.locate(source.path if isinstance(source, Session) else source)
    if kind == "tar":
        raise ReadOnlyError(f"{path} is an archive. Unpack it, then repair the session inside.")
    root = layout.root_of(path) if kind == "med" else path
    repair = Repair(path, root, _password=password)
    restored, broken_records = _plan_parity(repair, progress) if kind == "med" else (set(), [])
    try:
        repair._session = session = reopened(source) if isinstance(source, Session) else opening.open(path, password)
    except (PasswordError, DamagedError, UnsupportedError):
        if not repair.steps:
            raise
        return repair  # Parity needs no password, and may be what lets the recording open.
    repair.root = Path(session.store.root)
    if isinstance(session, MedSession):
        _plan_med(repair, session, restored, broken_records)
    else:
        _plan_mef(repair, session)
    for problem in session.store.past_losses():
        if problem.file not in restored:
            repair._plan(f"Accept that marks may be lost from {repair._name(problem.file)}, and end the notice.", None)
            repair._mends_records = True
    return repair


def _plan_parity(repair: Repair, progress: Progress | None) -> tuple[set[str], list[str]]:
    """Returns the files that parity will restore, and the record files that need rebuilding instead."""
    files, restored, records = Files(), set(), []
    groups = file_checks.members(files, repair.root, repair.root)

    for done, (path, members) in enumerate(groups.items()):
        report(progress, done / len(groups))
        checked = [file_checks.check_file(files, member) for member in members]
        damaged = [file for file in checked if file.fault]
        if files.size(path) >= 0 and damaged:
            name = damaged[0].path
            try:
                content = parity_restore.restorer(files, path, checked, groups)
                repair._plan(f"Restore {repair._name(name)} from parity.", partial(_one, name, content), name)
                restored.add(name)
            except DamagedError as error:
                repair.refusals.append(f"{repair._name(path)} is not used for {repair._name(name)}: {error}.")
        elif files.size(path) >= 0 and (fault := file_checks.parity_fault(files, path, checked)):
            listed = parity.Parity.read(files, path)
            uids = {file.header[848:856] for file in checked}
            xor_header = parity.xor_of([files.read(path, 0, 1024), *(file.header for file in checked)], 1024)
            if (
                listed.is_intact(files)
                and any(xor_header[848:856])
                and not {each[:8] for each in listed.members or (b"",)} <= uids
            ):
                repair.refusals.append(
                    f"{repair._name(path)} is kept as it is: it may hold the only trace of a lost file."
                )
            else:
                repair._plan(f"Make {repair._name(path)} anew, since it {fault.partition(':')[0]}.", None)
                repair._parity.add(repair._name(path))
        records += [file for file in checked if file.path.endswith((".rdat", ".ridx"))]
    broken = {file.path[:-4] + "rdat" for file in records if file.fault and file.path not in restored}
    untouched = (
        file.path
        for file in records
        if file.path.endswith(".rdat") and not {file.path, file.path[:-4] + "ridx"} & restored
    )
    broken.update(path for path in untouched if files.size(path) >= 0 and file_checks.record_faults(files, path))
    return restored, sorted(broken - restored)


def _one(path: str, content: Callable[[], Iterable[bytes]]) -> Iterator[tuple[str, Content]]:
    yield path, content()


def _losses(session: Session) -> dict[str, str]:
    """What to say of each damaged record file that is rebuilt from what is left of it, by its path."""
    return {
        str(Path(session.store.root, file.place.file)): f" It {file.damage}. Nothing here can restore what is lost."
        for file in session.store.files()
        if file.damaged and not file.is_unreadable
    }


def _was_left_open(path: str) -> bool:
    files = Files()
    return headers.is_unfinished(files.read(path, 0, headers.BYTES), files.size(path))


def _plan_med(repair: Repair, session: MedSession, restored: set[str], broken_records: list[str]) -> None:
    segments, last = [], max(channel.segments[-1].number for channel in session.channels)
    for segment in (cast(MedSegment, each) for channel in session.channels for each in channel.segments):
        name, sizes = repair._name(segment.path), [session.context.files.size(path) for path in segment.signal_files()]
        if restored.intersection(segment.signal_files()) or segment.is_empty:
            continue
        never_began = segment.number == last and sizes[0] <= 1024 and sizes[1] <= 1024 + 24
        if not segment.page_count and not segment.was_rebuilt and not never_began:
            repair.refusals.append(f"{name} lacks its data or usable metadata, and no parity can restore them.")
        elif not segment.page_count:
            segments.append(segment)
            repair._plan(f"Put aside {name}, which holds no complete block.", None, *segment.signal_files())
        elif segment.was_rebuilt or segment.is_unfinished or segment.index_is_doubtful():
            segments.append(segment)
            action = "Close the interrupted segment" if segment.is_unfinished else "Rebuild the index of"
            repair._plan(f"{action} {name}, keeping every sound block.", None, *segment.signal_files())
    if not segments and not broken_records:
        return
    losses = _losses(session)
    stale = [path for path in broken_records if path in losses or _was_left_open(path)]
    closing = Closing(session, segments, any(layout.number_of(path) is None for path in stale))
    repair._makers.append(closing.contents)
    tables = closing.tables_of_contents()
    for path in dict.fromkeys([*tables, *broken_records]):
        action = "Bring the list of segments up to date in" if path in tables else "Rebuild the count and index of"
        if path not in restored:
            repair._plan(
                f"{action} {repair._name(path)}.{losses.get(path, '')}",
                partial(closing.record_pair, path, path in tables, tables.get(path)),
                path,
            )
    newest = max(
        (os.path.getmtime(each.data_path) for each in segments if each.is_unfinished and each.page_count), default=0
    )
    if time.time() - newest < _RECENT_SECONDS:
        repair.steps.append("The recording was written less than a minute ago: make sure that recording has stopped.")


def _plan_mef(repair: Repair, session: Session) -> None:
    for segment in (each for channel in session.channels for each in channel.segments):
        if segment.page_count and (segment.was_rebuilt or segment.index_is_doubtful()):
            if isinstance(segment, Mef2Segment):
                maker: Maker = partial(mef_indices.mef2_contents, segment)
            else:
                maker = partial(mef_indices.mef3_contents, cast(Mef3Segment, segment))
            repair._plan(f"Rebuild the index of {repair._name(segment.path)}.", maker, *segment.signal_files())
    if isinstance(session.store, mef_store.Mef3Store):
        _plan_mef3_records(repair, session, session.store)


def _plan_mef3_records(repair: Repair, session: Session, store: mef_store.Mef3Store) -> None:
    losses = _losses(session)
    for file in store.files():
        name, path = file.place.file, str(Path(store.root, file.place.file))
        if not file.is_unreadable and not mef_store.index_agrees(session.context.files, path, file):
            contents = [(str(repair.root / each), data) for each, data in store.rebuilt(file).items()]
            repair._plan(f"Rebuild the count and index of {name}.{losses.get(path, '')}", partial(list, contents), path)
        if any(store.mended(record, file) for record in file.records):
            repair._plan(f"Store the seizures of {name} in a form that crashes no program and hides the date.", None)
            repair._mends_records = True
        locked = (record.origin.stored for record in file.records if record.locked and record.origin)
        if any(map(mef_bodies.lacks_a_channel_entry, locked)):
            repair.refusals.append(f"{name} has seizures on which pymef crashes. Mending them needs level 2.")
