"""MAF event files as people save them, and what a save keeps of them."""

import shutil

import pytest
from support import SECOND, Sample

import medio


@pytest.fixture
def plain(tmp_path):
    sample = Sample("mef2/plain", tmp_path)
    sample.maf = sample.path / "plain.maf"
    sample.text = sample.maf.read_text().replace("dizzy", "étourdi")
    sample.maf.write_text(sample.text, "utf-8")
    return sample


def add_note(session):
    with session.edit() as edit:
        edit.add(note := medio.Note(session.start_time + SECOND, "new"))
    return note


VARIANTS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 declared as UTF-8": lambda text: text.encode("utf-16"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-be"),
    "undeclared code page": lambda text: text.encode("cp1252"),
    "declared code page": lambda text: text.replace("UTF-8", "macintosh").encode("mac-roman"),
    "CRLF and a blank first line": lambda text: ("\n" + text).replace("\n", "\r\n").encode(),
    "bare ampersand": lambda text: text.replace("&amp;", "&").encode(),
    "nothing escaped": lambda text: (
        text.replace("&amp;", "&").replace("&lt;", "<").replace("&gt;", ">").replace("'", '"').encode()
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_maf_as_people_save_it_gives_the_same_events(variant, plain):
    expected = plain.open().records
    plain.maf.write_bytes(VARIANTS[variant](plain.text))
    assert plain.open().records == expected
    note = add_note(plain.open())
    assert set(plain.open().records) == {*expected, note}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<XREDE><Dataset>", "cannot be read as XML"),
        ('<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><XREDE id="&b;"/>', "entities"),
        ("<html/>", "not a MAF"),
    ],
)
def test_a_maf_that_cannot_be_parsed_is_reported_and_never_overwritten(text, cause, plain):
    plain.maf.write_text(text)
    session = plain.open()
    assert (session.records, len(session.channels)) == ([], 3)
    assert cause in session.problems[0].message
    with pytest.raises(medio.ReadOnlyError, match="never overwritten"):
        add_note(session)
    assert plain.maf.read_text() == text


def test_unknown_elements_and_attributes_are_kept(plain):
    extras = ['site="3"', 'score="9"', "<Video", "<!-- checked -->", 'name="review"']
    plain.maf.write_text(
        plain.text.replace('type="seizure">', 'type="seizure" score="9"><Video file="a"/>').replace(
            "<XREDE>", '<XREDE site="3"><!-- checked -->'
        ),
        "utf-8",
    )
    session = plain.open()
    seizure = next(each for each in session.records if each.type == "Seiz")
    with session.edit() as edit:
        edit.replace(seizure, seizure.changed(text="changed"))
    assert all(extra in plain.maf.read_text("utf-8") for extra in extras)


def test_a_new_maf_has_no_subject_name(tmp_path):
    sample = Sample("mef2/data_encrypted", tmp_path)
    session = sample.open()
    add_note(session)
    (maf,) = sample.path.glob("*.maf")
    assert not session.store.encrypts
    assert not any(detail in maf.name + maf.read_text() for detail in (session.subject.name_3, session.subject.id))


def test_one_file_opens_alone_with_the_events_beside_it(plain):
    session = medio.open(plain.path / "LT2.mef")
    assert ([channel.name for channel in session.channels], len(session.records)) == (["LT2"], 5)
    shutil.copy(plain.path / "LT2.mef", plain.path / "copy.mef")
    assert len(plain.open().channels) == 4
