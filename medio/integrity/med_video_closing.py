"""The files that a camera of an interrupted MED recording lacks, and without which the reference library fails."""

import os
from collections.abc import Iterator

import numpy as np

from medio.med import bodies, layout, metadata, record_files
from medio.med import header as headers
from medio.med.session import MedSession
from medio.med.video import ENTRY, NO_FILE, VideoChannel


def closed_camera(
    session: MedSession, camera: VideoChannel, spans: dict[int, tuple[int, int]], segment_headers: dict[int, bytes]
) -> Iterator[tuple[str, bytes]]:
    """A camera's list of segments, and the empty segments after its last, if it has no such list yet.

    `spans` and `segment_headers` are those of the signals, by segment number.
    """
    files, keys = session.context.files, session.context.keys
    segments = {segment.number: segment for segment in camera.readable_segments()}
    if not segments or layout.record_files(files, camera.path):
        return
    model = segments[max(segments)]
    stored = model.stored_metadata()
    identity = {name: headers.get(stored.data, name) for name in ("channel_name", "channel_uid")}
    last_folder_number = layout.segment_folders(files, camera.path, ".visd")[-1][0]
    records = []
    first_frame = 0
    for number, (start, end) in sorted(spans.items()):
        template = headers.changed(segment_headers[number], end_time=end - 1, **identity)
        frames = segments[number].values["frames"] if number in segments else 0
        if number > last_folder_number:
            counts = {"first_frame": first_frame, "frames": 0, "clips": 0, "files": 0, "discontinuities": 0}
            body = stored.with_technical(keys, metadata.VIDEO, **counts)
            yield from _empty_segment(camera, template, stored, body)
        frame_range = (first_frame, first_frame + frames - 1)
        details = (frame_range, model.values["frame_rate"], model.values["acquisition_number"])
        uid = headers.get(template, "segment_uid")
        version, record = bodies.segment_body(session.minor, end, "", number, uid, *details)
        records.append(bodies.assemble("Sgmt", version, start, record, min(keys.level, 1), keys))
        first_frame += frames
    whole = {"start_time": spans[min(spans)][0], "end_time": spans[max(spans)][1] - 1}
    header = headers.for_new_file(stored.data, "rdat", segment=headers.CHANNEL_LEVEL, segment_uid=0, **whole)
    path = os.path.join(camera.path, f"{camera.name}.rdat")
    data, index = record_files.build(header, None, records)
    yield path, data
    yield record_files.index_name(path), index


def _empty_segment(
    camera: VideoChannel, template: bytes, model: metadata.Metadata, metadata_body: bytes
) -> Iterator[tuple[str, bytes]]:
    """The metadata and index files of a video segment without frames."""
    name = f"{camera.name}_s{headers.get(template, 'segment'):04}"
    base = os.path.join(camera.path, f"{name}.visd", name)
    closed = {"live": -1} if model.minor else {}
    levels = {"section_2_level": model.levels[0], "section_3_level": model.levels[1]} if model.minor else {}
    header = headers.for_new_file(template, "vmet", entries=1, largest_entry=len(metadata_body), **closed, **levels)
    yield f"{base}.vmet", headers.with_body(header, metadata_body)
    terminal = np.array([(0, headers.get(template, "end_time") + 1, 0, NO_FILE)], ENTRY)
    header = headers.for_new_file(template, "vidx", entries=1, largest_entry=headers.ENTRY_BYTES, **closed)
    yield f"{base}.vidx", headers.with_body(header, terminal.tobytes())
