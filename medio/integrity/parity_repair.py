"""The part of a MED repair that needs no password: restoring files from parity, and making parity anew."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from medio.errors import DamagedError
from medio.integrity.plan import RepairPlan
from medio.med import file_checks, parity, parity_restore
from medio.med import header as headers
from medio.med.file_checks import Checked
from medio.storage.files import Files
from medio.storage.vault import Vault
from medio.support.progress import Progress, report

_UID_BYTES = 8  # An entry in a parity file's list of members starts with that file's UID.


@dataclass
class ParityOutcome:
    """What parity will put right, and what it leaves to the rest of the repair. Both hold paths."""

    restored: set[str] = field(default_factory=set)
    broken_records: list[str] = field(default_factory=list)  # Record files that need rebuilding instead.


def plan_parity(plan: RepairPlan, progress: Progress | None) -> ParityOutcome:
    """Check each group of files against its parity file, and add a step for whichever of them is wrong."""
    files = Files()
    restored: set[str] = set()
    record_files: list[Checked] = []
    groups = file_checks.members(files, plan.root, plan.root)
    for done, (parity_path, members) in enumerate(groups.items()):
        report(progress, done / len(groups))
        checked = [file_checks.check_file(files, member) for member in members]
        record_files += [file for file in checked if file.path.endswith((".rdat", ".ridx"))]
        if files.size(parity_path) < 0:
            continue
        damaged = next((file.path for file in checked if file.fault), None)
        if damaged is None:
            _plan_remaking(plan, files, parity_path, checked)
        elif _plan_restoring(plan, files, damaged, parity_path, checked, groups):
            restored.add(damaged)
    return ParityOutcome(restored, _broken_records(files, record_files, restored))


def _plan_restoring(
    plan: RepairPlan, files: Files, damaged: str, parity_path: str, checked: list[Checked], groups: dict[str, list[str]]
) -> bool:
    """Add the step that restores a file, or the reason why parity cannot. Returns whether it can."""
    try:
        content = parity_restore.restorer(files, parity_path, checked, groups)
    except DamagedError as error:
        plan.refusals.append(f"{plan.name(parity_path)} is not used for {plan.name(damaged)}: {error}.")
        return False
    plan.add_step(f"Restore {plan.name(damaged)} from parity.", lambda: [(damaged, content())], relies_on=[damaged])
    return True


def _plan_remaking(plan: RepairPlan, files: Files, parity_path: str, checked: list[Checked]) -> None:
    """Add the step that replaces a parity file, if it is wrong although its members are sound."""
    fault = file_checks.parity_fault(files, parity_path, checked)
    if fault is None:
        return
    name = plan.name(parity_path)
    if _may_hold_a_lost_file(files, parity_path, checked):
        plan.refusals.append(f"{name} is kept as it is: it may hold the only trace of a lost file.")
    else:
        plan.add_step(f"Make {name} anew, since it {fault.summary}.")
        plan.parity_to_remake.add(name)


def _may_hold_a_lost_file(files: Files, parity_path: str, checked: list[Checked]) -> bool:
    """Whether an intact parity file has a UID in it that none of the present files accounts for."""
    stored = parity.Parity.read(files, parity_path)
    all_headers = [files.read(parity_path, 0, headers.BYTES), *(file.header for file in checked)]
    left_over = parity.xor_of(all_headers, headers.BYTES)
    if not stored.is_intact(files) or not headers.get(left_over, "file_uid"):
        return False
    if not stored.members:
        return True
    present = {headers.get(file.header, "file_uid") for file in checked}
    listed = {int.from_bytes(entry[:_UID_BYTES], "little") for entry in stored.members}
    return not listed <= present


def _broken_records(files: Files, record_files: list[Checked], restored: set[str]) -> list[str]:
    """The `.rdat` files that are wrong, or whose `.ridx` is, and that parity will not restore."""
    broken = set()
    for file in record_files:
        stem = file.path.rpartition(".")[0]
        data_path, index_path = f"{stem}.rdat", f"{stem}.ridx"
        if file.fault and file.path not in restored:
            broken.add(data_path)
        is_left_as_it_is = data_path not in restored and index_path not in restored
        is_present_data = file.path == data_path and files.size(data_path) >= 0
        if is_present_data and is_left_as_it_is and file_checks.record_faults(files, data_path):
            broken.add(data_path)
    return sorted(broken - restored)


def fresh_parity(plan: RepairPlan, vault: Vault, files: Files, changed: set[str]) -> Iterator[tuple[str, Path]]:
    """The name and scratch file of each parity file that has to be made anew, now that `changed` files are replaced.

    One with a damaged member is left as it is, since a new one would adopt the damage.
    """
    names = plan.parity_to_remake | {parity.parity_name(name) for name in changed}
    wanted = {str(plan.root / name) for name in names if (plan.root / name).is_file()}
    if not wanted:
        return
    for parity_path, members in file_checks.members(files, plan.root, plan.root).items():
        if parity_path not in wanted:
            continue
        checked = [file_checks.check_file(files, member) for member in members]
        if not checked or any(file.fault for file in checked):
            continue
        if file_checks.parity_fault(files, parity_path, checked):
            scratch = vault.scratch()
            parity.write(files, scratch, members, listed=headers.get(checked[0].header, "minor") > 0)
            yield plan.name(parity_path), scratch
