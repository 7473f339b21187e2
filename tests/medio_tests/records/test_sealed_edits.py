"""An edit is saved as it was confirmed, once, or not at all, and one that is refused holds up no other."""

import errno

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ONE_OF_EACH, SECOND, Sample, add_note, calls_made_by, contents, texts

import medio
from medio import Note, Seizure
from medio.storage import vault
from medio.storage.files import Files


@pytest.mark.parametrize("name", ["med/enc10", "mef3/pymef_encrypted"])
@pytest.mark.parametrize("moment", ["before", "_begin_save", "_home", "_contents"])
def test_a_lock_at_any_moment_of_a_save_writes_nothing_in_clear(name, moment, tmp_path):
    session = Sample(name, tmp_path).open()
    before = contents(tmp_path)
    if moment == "before":
        session.lock()
    else:
        carry_on = getattr(session.store, moment)

        def lock_first(*arguments):
            session.lock()
            return carry_on(*arguments)

        setattr(session.store, moment, lock_first)
    with pytest.raises(medio.PasswordError), session.edit() as edit:
        edit.add(Note(session.start_time + SECOND, "Quillon"))
    assert contents(tmp_path) == before
    assert b"Quillon" not in b"".join(contents(tmp_path, hidden=True).values())


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_an_edit_goes_in_once_even_if_its_mark_was_deleted_meanwhile(name, tmp_path):
    sample = Sample(name, tmp_path)
    session = sample.open()
    edit = session.store.seal([(None, note := Note(session.start_time + 1, "once"))])
    assert (session.store.save([edit]), session.store.save([edit]), texts(sample).count("once")) == ({}, {}, 1)
    sample.open().store.apply([(note, None)])
    assert (sample.open().store.save([edit]), texts(sample).count("once")) == ({}, 0)


def test_a_refused_edit_holds_up_only_those_that_build_on_it(tmp_path):
    sample = Sample("med/plain10", tmp_path)
    session = sample.open()
    (sample.path / "plain10.recd" / "plain10_s0001.rdat").chmod(0o444)
    early, late = Note(session.start_time + 1, "early"), Note(session.end_time - 1, "late")
    changes = [[(None, late.changed(text="half")), (None, early)], [(early, None)], [(None, late)]]
    edits = [session.store.seal(each) for each in changes]
    refusals = session.store.save(edits)
    assert [type(refusals.get(each.id)) for each in edits] == [medio.ReadOnlyError, medio.ReadOnlyError, type(None)]
    assert {"early", "half", "late"}.intersection(texts(sample)) == {"late"}


@pytest.mark.parametrize(("refused", "lands"), [(".rdat", False), (".ridx", True)])
def test_a_file_that_cannot_be_replaced_gives_a_true_answer(refused, lands, tmp_path, monkeypatch):
    """As on Windows, while another program has it open."""
    sample, rename = Sample("med/plain10", tmp_path), vault.rename

    def refusing(source, target):
        if target.suffix == refused:
            raise PermissionError(errno.EACCES, "In use")
        rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(vault, "rename", refusing)
        if lands:
            add_note(sample, "mine")
            assert "Other programs may not show" in medio.verify(sample.open())[0].message
        else:
            with pytest.raises(medio.ReadOnlyError, match="In use"):
                add_note(sample, "mine")
        assert ("mine" in texts(sample)) == lands
    add_note(sample, "later")
    assert ("mine" in texts(sample), medio.verify(sample.open())) == (lands, [])


def test_undo_brings_back_to_the_byte_what_medtrace_would_not_write(tmp_path):
    sample = Sample("mef2/plain", tmp_path)
    maf, at = sample.path / "plain.maf", sample.open().start_time + SECOND
    stamp = f'<Timestamp onset="{at}" vector="{at + 5},{at + 9}" />'
    event = f'<Event type="seizure: Staring [onset: left temporal]" score="9">{stamp}</Event>'
    maf.write_text(maf.read_text().replace("</Episode>", event + "</Episode>", 1))
    store = sample.open().store
    foreign = next(each for each in store.records if each.text == "Staring")
    deletion = store.seal([(foreign, None)])
    assert (store.save([deletion]), foreign in store.records) == ({}, False)
    assert store.save([store.seal([(None, foreign)], reverts=deletion.id)]) == {}
    assert foreign.origin.stored in [each.origin.stored for each in sample.open().records]


TEXTS = st.lists(
    st.sampled_from(["[", "]", " ", '"', "; ", "type: ", "é", "~", "duration: 1 s", "\n", "\r", "\t", "<"])
)
TIMES = st.sampled_from([0, 1, 2, 5 * SECOND])


@pytest.mark.parametrize("name", [*ONE_OF_EACH, "med/plain11"])
def test_a_sealed_mark_reads_back_as_that_very_version(name, tmp_path):
    """Otherwise its undo would meet a conflict that is none."""
    sample = Sample(name, tmp_path)
    store = sample.open().store

    @settings(max_examples=25)
    @given(TIMES, st.none() | TIMES, TEXTS.map("".join), st.lists(st.sampled_from(["", "Fp1", "x y"]), max_size=3))
    def check(time, length, text, channels):
        end = None if length is None else time + length
        marks = [Note(time, text, end), Seizure(time, end, text, channels, classification=text[:9], reviewer=text[:9])]
        edit = store.seal([(None, mark) for mark in marks])
        assert store.save([edit]) == {}
        assert store.save([store.seal([(new, None) for _, new in edit.changes], edit.id)]) == {}

    check()


@pytest.mark.parametrize("name", ONE_OF_EACH)
def test_the_work_of_an_import_and_its_undo_grows_only_with_their_size(name, tmp_path):
    def work(count):
        session = Sample(name, tmp_path / str(count)).open()
        channel = session.channels[0].name
        marks = [Seizure(session.start_time + 1000 * number, channels=[channel]) for number in range(count)]
        adding = calls_made_by(lambda: session.store.apply([(None, mark) for mark in marks]))
        return adding, calls_made_by(lambda: session.store.apply([(mark, None) for mark in reversed(marks)]))

    assert all(many < 11 * few for few, many in zip(work(60), work(600), strict=True))


def test_a_maf_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    sample = Sample("mef2/plain", tmp_path)
    with open(sample.path / "plain.maf", "r+b") as file:
        file.truncate(medio.limits.TEXT_FILE_BYTES + 1)
    read = Files.read

    def read_all_but_the_maf(files, path, *more):
        assert not path.endswith(".maf")
        return read(files, path, *more)

    monkeypatch.setattr(Files, "read", read_all_but_the_maf)
    session = sample.open()
    assert (session.records, "limit of 128 MiB" in session.problems[0].message) == ([], True)
    assert "never overwritten" in session.store.read_only_reason()


@pytest.mark.parametrize("name", ["med/enc10", "med/enc11"])
def test_a_private_description_stays_from_level_1_also_in_a_copy(name, tmp_path):
    sample = Sample(name, tmp_path)
    public = sample.open().segment_description(2)
    sample.open().describe_segment(2, "Mrs Quillon asleep", private=True)
    medio.convert(sample.open(), copy := tmp_path / "copy.medd")
    for path in (sample.path, copy):
        low, high = (medio.open(path, sample.passwords[f"level_{level}"]) for level in (1, 2))
        assert (low.segment_description(2), high.segment_description(2)) == (public, "Mrs Quillon asleep")
        assert not any("Quillon" in each.text for each in low.records)
    sample.open().describe_segment(2, "night")
    assert (sample.open(1).segment_description(2), sample.open().segment_description(2)) == ("night", "night")
