"""The problems that the headers and record files of a MEF 3 recording show."""

import os
from collections.abc import Iterator

from medio.errors import Problem
from medio.mef3 import bodies, store
from medio.mef3 import header as headers
from medio.session import Session


def mef3_problems(session: Session) -> Iterator[Problem]:
    """Damaged headers, wrong record indices, and seizures that other programs cannot read.

    The body CRCs of data and record files are left out: common writers get them wrong.
    """
    files = session.context.files
    for channel in session.channels:
        for segment in channel.segments:
            data_path, index_path, *_ = segment.signal_files()
            for path in (data_path, index_path):
                if files.size(path) > 0 and not headers.is_intact(files.read(path, 0, headers.BYTES)):
                    start, end = segment.span or (None, None)
                    yield Problem(path, f"{path} has a damaged header.", channel.name, start, end)
    for file in session.store.files():
        path = os.path.join(session.store.root, file.place.file)
        if not file.damaged and not store.index_agrees(files, path, file):
            yield Problem(path, f"The index of {path} is missing or does not agree with it.", file.place.channel)
        if any(bodies.lacks_a_channel_entry(record.origin.stored) for record in file.records if record.origin):
            cause = "holds a seizure without a channel entry, on which pymef and MNE crash"
            yield Problem(path, f"{path} {cause}. A repair with the highest password mends it.", file.place.channel)
