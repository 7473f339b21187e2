import csv
import json

import pytest
from support import SECOND, START, Sample, noise, write_session

import medio
from medio import Note, Seizure, exchange

TEXTS = [
    "=SUM(A1)",
    "'=x",
    "+1",
    "-",
    "@a",
    " padded ",
    'a "b", c; d\te',
    "two\nlines",
    "n/a",
    "Zoë 密",
    "'quoted",
    "a,=1",
    "",
    "x\r\ny",
]


def blank(tmp_path, name="a", seconds=4000):
    return medio.open(
        write_session(
            tmp_path / f"{name}.medd",
            {"A": noise(seconds // 10)},
            rate=0.1,
            block_seconds=10**5,
            time_offset=1709251200 * SECOND,
        )
    )


@pytest.mark.parametrize("file", ["marks.csv", "events.tsv", "marks.json"])
def test_exported_marks_come_back_unchanged_and_only_once(file, tmp_path):
    source, marks = blank(tmp_path), [Note(START + index * 1_234_000, text) for index, text in enumerate(TEXTS)]
    marks += [
        Note(START + 30 * SECOND, "span", START + 31_000_001),
        Seizure(START + 40 * SECOND, None, "open"),
        Seizure(
            START + 50 * SECOND,
            START + 60 * SECOND,
            "=x",
            ["A,1", "B"],
            onset_kind="focal",
            classification="Focal",
            reviewer="AB",
        ),
        medio.Span(START + 70 * SECOND, "task", START + 80 * SECOND),
    ]
    source.store.apply([(None, mark) for mark in marks])
    assert exchange.export_marks(source, tmp_path / file) == len(marks)
    assert exchange.read_marks(blank(tmp_path, "b"), tmp_path / file).new == marks
    assert exchange.read_marks(source, tmp_path / file).new == []
    if file.endswith("json"):
        assert json.loads((tmp_path / file).read_text("utf-8"))["version"] == 1
    else:
        with open(tmp_path / file, encoding="utf-8-sig", newline="") as table:
            cells = [cell for row in csv.reader(table, delimiter="," if "csv" in file else "\t") for cell in row]
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)


@pytest.mark.parametrize("name", ["med/plain11", "mef3/pymef_plain", "mef2/plain"])
@pytest.mark.parametrize("format", exchange.FORMATS)
def test_importing_a_recordings_own_export_adds_nothing(name, format, tmp_path):
    session = Sample(name).open()
    count = exchange.export_marks(session, tmp_path / "out", format)
    found = exchange.read_marks(session, tmp_path / "out")
    assert (found.new, len(found.duplicates)) == ([], count)


def test_szcore_has_its_columns_and_a_background_row(tmp_path):
    session = blank(tmp_path)
    exchange.export_marks(session, path := tmp_path / "szcore.tsv")
    assert path.read_text().splitlines() == [
        "onset\tduration\teventType\tconfidence\tchannels\tdateTime\trecordingDuration",
        "0\t4000\tbckg\tn/a\tn/a\t2024-03-01 08:00:00\t4000",
    ]
    assert exchange.read_marks(session, path).new == []
    path.write_text(path.read_text().replace("0\t4000\tbckg\tn/a\tn/a", "5\t2.5\tsz_foc_ia_m\t1\tF7,T7"))
    expected = Seizure(
        START + 5 * SECOND,
        START + 7_500_000,
        "",
        ["F7", "T7"],
        onset_kind="focal",
        classification="Focal impaired consciousness",
    )
    assert exchange.read_marks(session, path).new == [expected]


TABLE = "onset,duration,text\n1.5,0,Café\n1234.25,2.5,woke\n"
VARIANTS = {
    "plain": TABLE.encode(),
    "byte-order mark and CRLF": TABLE.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": TABLE.replace(",", "\t").encode("utf-16"),
    "code page": TABLE.encode("cp1252"),
    "semicolons and decimal commas": "sep=;\nonset;duration;text\n1,5;0;Café\n1.234,25;2,5;woke\n".encode(),
    "title, case, blanks": (
        'Review, bed 4\n\n TEXT , Onset (s) ,Duration\n\n Café , 1.5 ,\n,,\n"woke","1,234.25",2.5 s,\n'
    ).encode(),
    "clock times": "Start,End,Description\n08:00:01.5,,Café\n8:20:34.25 AM,08:20:36.75,woke\n".encode(),
    "dates and elapsed times": (
        "onset,duration,text\n01/03/2024 08:00:01.5,n/a,Café\n+20:34.25,00:00:02.5,woke\n"
    ).encode(),
    "milliseconds": "onset_ms,duration (ms),text\n1500,0,Café\n1234250,2500,woke\n1500,0,Café".encode(),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_table_as_users_save_it_gives_the_same_marks(variant, tmp_path):
    (tmp_path / "in.csv").write_bytes(VARIANTS[variant])
    expected = [Note(START + 1_500_000, "Café"), Note(START + 1_234_250_000, "woke", START + 1_236_750_000)]
    assert exchange.read_marks(blank(tmp_path), tmp_path / "in.csv").new == expected


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("soon,0,x", "row 3: “soon” is not a time"),
        ("#VALUE!,0,x", "row 3: “#VALUE!” is not a time"),
        ("5,-1,x", "row 3: “-1” is not a duration"),
        ("999999,0,x", "row 3: the onset “999999” is outside"),
        (",1,x", "row 3: the onset is missing"),
        ("1,5,2,5,x", "row 3 has more cells"),
        ('"1,234",0,x', "row 3: “1,234” may have a decimal or a thousands comma"),
        ("09:00:00,0,x", "row 3: the clock showed “09:00:00” more than once"),
        ('5,0,"open', "line 3: a quotation mark"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(row, cause, tmp_path):
    (tmp_path / "in.csv").write_text(f"onset,duration,text\n1,0,fine\n{row}\n")
    with pytest.raises(medio.MedioError, match=cause):
        exchange.read_marks(blank(tmp_path, seconds=200_000), tmp_path / "in.csv")


@pytest.mark.parametrize("text", ["Приступ".encode("cp1251"), "发作开始".encode("gbk"), "Café".encode() + b"\xff"])
def test_text_that_is_plainly_not_western_is_refused_rather_than_garbled(text, tmp_path):
    (tmp_path / "in.csv").write_bytes(b"onset,duration,text\n1,0," + text)
    with pytest.raises(medio.MedioError, match="line 2 is neither Unicode nor Western"):
        exchange.read_marks(blank(tmp_path), tmp_path / "in.csv")
