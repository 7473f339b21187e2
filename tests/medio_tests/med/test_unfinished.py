"""A segment that is still being written is told from one that is damaged."""

from support import START, noise

import medio
from medio.med import Writer


def test_only_a_segment_that_was_not_closed_is_unfinished(tmp_path):
    path = tmp_path / "a.medd"
    with Writer(path, START) as writer:
        writer.add_channel("A", 100).write(noise(1000))
        with medio.open(path) as session:
            assert [problem.is_unfinished for problem in session.problems] == [True]
    next(path.rglob("*.tidx")).unlink()
    with medio.open(path) as session:
        assert [problem.is_unfinished for problem in session.problems] == [False]
