"""Planning the repair of a MEF 3 or MEF 2 recording."""

from functools import partial
from pathlib import Path
from typing import cast

from medio.blocks.segment import Segment
from medio.integrity import mef_indices
from medio.integrity.plan import ContentMaker, RepairPlan, record_losses
from medio.mef2.segment import Mef2Segment
from medio.mef3 import bodies as mef_bodies
from medio.mef3 import store as mef_store
from medio.mef3.segment import Mef3Segment
from medio.session import Session


def plan_mef(plan: RepairPlan, session: Session) -> None:
    for channel in session.channels:
        for segment in channel.segments:
            if segment.page_count and (segment.was_rebuilt or segment.index_is_doubtful()):
                step = f"Rebuild the index of {plan.name(segment.path)}."
                plan.add_step(step, _index_maker(segment), relies_on=segment.signal_files())
    if isinstance(session.store, mef_store.Mef3Store):
        _plan_mef3_records(plan, session, session.store)


def _index_maker(segment: Segment) -> ContentMaker:
    if isinstance(segment, Mef2Segment):
        return partial(mef_indices.mef2_contents, segment)
    return partial(mef_indices.mef3_contents, cast(Mef3Segment, segment))


def _plan_mef3_records(plan: RepairPlan, session: Session, store: mef_store.Mef3Store) -> None:
    losses = record_losses(session)
    for file in store.files():
        name = file.place.file
        path = str(Path(store.root, name))
        if not file.is_unreadable and not mef_store.index_agrees(session.context.files, path, file):
            contents = [(str(plan.root / each), data) for each, data in store.rebuilt(file).items()]
            step = f"Rebuild the count and index of {name}.{losses.get(path, '')}"
            plan.add_step(step, contents.copy, relies_on=[path])
        if any(store.mended(record, file) for record in file.records):
            plan.add_step(f"Store the seizures of {name} in a form that crashes no program and hides the date.")
            plan.mends_records = True
        locked = (record.origin.stored for record in file.records if record.locked and record.origin)
        if any(map(mef_bodies.lacks_a_channel_entry, locked)):
            plan.refusals.append(f"{name} has seizures on which pymef crashes. Mending them needs level 2.")
