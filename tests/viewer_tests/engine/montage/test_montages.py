import pytest

import medio
from viewer.engine.montage import electrodes
from viewer.engine.montage.montages import Derivation, Montages

SCALP = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2 A1 A2".split()  # noqa: SIM905
LT, LP, M = "Fp1-F7 F7-T7 T7-P7 P7-O1", "Fp1-F3 F3-C3 C3-P3 P3-O1", "Fz-Cz Cz-Pz"
RP, RT = "Fp2-F4 F4-C4 C4-P4 P4-O2", "Fp2-F8 F8-T8 T8-P8 P8-O2"
ACNS = {
    "LB-18.1": f"{LT} {LP} {M} {RP} {RT}",
    "LB-18.2": f"{M} {LP} {RP} {LT} {RT}",
    "LB-18.3": f"{LT} {RT} {LP} {RP} {M}",
    "TB-18.1": "F7-Fp1 Fp1-Fp2 Fp2-F8 F7-F3 F3-Fz Fz-F4 F4-F8 T7-C3 C3-Cz Cz-C4 C4-T8 P7-P3 P3-Pz Pz-P4 P4-P8 "
    "P7-O1 O1-O2 O2-P8",
    "TB-18.2": "Fp1-Fp2 F7-F3 F3-Fz Fz-F4 F4-F8 A1-T7 T7-C3 C3-Cz Cz-C4 C4-T8 T8-A2 P7-P3 P3-Pz Pz-P4 P4-P8 O1-O2 "
    "Fz-Cz Cz-Pz",
    "R-18.1": "F7-A1 T7-A1 P7-A1 Fp1-A1 F3-A1 C3-A1 P3-A1 O1-A1 Fz-A1 Pz-A2 Fp2-A2 F4-A2 C4-A2 P4-A2 O2-A2 F8-A2 "
    "T8-A2 P8-A2",
    "R-18.2": "Fz-A1 Pz-A2 Fp1-A1 Fp2-A2 F3-A1 F4-A2 C3-A1 C4-A2 P3-A1 P4-A2 O1-A1 O2-A2 F7-A1 F8-A2 T7-A1 T8-A2 "
    "P7-A1 P8-A2",
    "R-18.3": "F7-A1 F8-A2 T7-A1 T8-A2 P7-A1 P8-A2 Fp1-A1 Fp2-A2 F3-A1 F4-A2 C3-A1 C4-A2 P3-A1 P4-A2 O1-A1 O2-A2 "
    "Fz-A1 Pz-A2",
}
OLD = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
SPELLINGS = [
    str,
    lambda name: f"EEG {OLD.get(name, name).upper()}-REF",
    lambda name: f"{name.lower()}.",
    lambda name: f"EEG {name}-LE",
]


def montages(names, **others):
    infos = [
        medio.ChannelInfo(name, *others.get(name, (256,)))
        for name in (names.split() if isinstance(names, str) else names)
    ]
    return Montages(electrodes.classify(infos))


def labels(made, name=None):
    return " ".join(trace.label for trace in made.build(name or made.default()).traces)


@pytest.mark.parametrize("spell", SPELLINGS)
@pytest.mark.parametrize("name", ACNS)
def test_each_acns_montage_equals_the_table(name, spell):
    made = montages([spell(site) for site in SCALP])
    traces = made.build(name).traces
    assert (
        labels(made, name)
        == " ".join(f"{SCALP[each.source.channel]}-{SCALP[each.source.reference[0]]}" for each in traces)
        == ACNS[name]
    )
    assert (made.default(), name in made.offered(), "Bipolar" in made.offered()) == ("LB-18.1", True, False)


def test_a_missing_electrode_is_left_out_and_named():
    montage = montages([site for site in SCALP if site != "T7"]).build("LB-18.1")
    assert (len(montage.traces), montage.notices) == (16, ("F7-T7, T7-P7 left out: the recording has no T7.",))


def test_the_average_is_of_the_good_scalp_sites_and_other_channels_go_below():
    made = montages(["ECG", "EKG2", "LOC", "E1", "E2", "Chin", "SaO2", "DC01", *SCALP])
    assert [each.kind for each in made.electrodes[:8]] == [
        "ECG",
        "ECG",
        "EOG",
        "EOG",
        "EOG",
        "EMG",
        "Oximetry",
        "DC and other",
    ]
    traces = made.build("Average", bad={8}).traces
    assert traces[0].source.reference == tuple(range(9, 27))
    assert [trace.label for trace in traces[-8:]] == [each.label for each in made.electrodes[:8]]


def test_a_recording_that_is_already_bipolar_gives_its_own_pairs():
    made = montages([*ACNS["LB-18.1"].upper().replace("T7-P7", "P7-T7").split(), "T8-P8", "T7-FT9"])
    assert labels(made) == ACNS["LB-18.1"]
    assert [trace.source for trace in made.build("LB-18.1").traces[1:3]] == [(1, (), 1), (2, (), -1)]
    assert "Average" not in made.offered()
    assert labels(made, "As recorded").endswith("P8-O2 T8-P8 (2) T7-FT9")


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (
            ["LA 01", "LA 02", "LA 10", "LA 03", "LA 11", "RA_1", "RA_2"],
            "LA 01-LA 02 LA 02-LA 03 LA 10-LA 11 RA_1-RA_2",
        ),
        ("A'1 A'2 A'3 A1 A2 A3", "A'1-A'2 A'2-A'3 A1-A2 A2-A3"),
        ("C1 C2 C3 C4 F1 F2 F3 T1 T2 T3 T4 O1 O2 O3", "C1-C2 C2-C3 C3-C4 F1-F2 F2-F3 T1-T2 T2-T3 T3-T4 O1-O2 O2-O3"),
        (["EEG LH-1-Ref", "EEG LH-2-Ref", "EEG LH-3-Ref", "ECG"], "LH1-LH2 LH2-LH3 ECG"),
        ("LA1-LA2 LA2-LA3 LA3-LA4", "LA1-LA2 LA2-LA3 LA3-LA4"),
        ("Ch1 Ch2 Ch3", "Ch1 Ch2 Ch3"),
        ("5k_0001 16k_0001", "5k_0001 16k_0001"),
        ("F3-M2 F4-M1 C3-M2 C4-M1", "F3-M2 F4-M1 C3-M2 C4-M1"),
    ],
)
def test_the_default_suits_the_names(names, expected):
    assert labels(montages(names)) == expected


def test_sides_grids_and_scalp_beside_depth():
    assert [each.side for each in montages("A'1 A'2 A'3 B1 B2 B3").electrodes] == ["left"] * 3 + ["right"] * 3
    grid = labels(montages([f"G{number}" for number in range(1, 33)]))
    assert ("G7-G8" in grid, "G8-G9" in grid) == (True, False)
    mixed = montages([*SCALP, *(f"LH{number}" for number in range(1, 9))])
    assert (labels(mixed, "LB-18.1"), len(mixed.build("Bipolar").traces)) == (ACNS["LB-18.1"], 7)


def test_channels_that_cannot_be_combined_are_refused_with_the_reason():
    made = montages(["Fp1", "F7", "F3", "Fp2-M1", "F8"], F7=(500,), F3=(256, "counts"))
    lines = [Derivation("Fp1", "F7"), Derivation("Fp1", "F3"), Derivation("Fp2", "F8")]
    assert [notice.split(": ")[1] for notice in made.resolve("own", lines).notices] == [
        "the rates differ (256 and 500 Hz).",
        "the units differ (µV and counts).",
        "they were recorded against different references.",
    ]


def test_names_on_the_command_line():
    made = montages(SCALP)
    assert [made.find(name) for name in ("lb-18.1", "AVERAGE", "as-recorded", "Cz", "ref:A1")] == [
        "LB-18.1",
        "Average",
        "As recorded",
        "Reference Cz",
        "Reference A1",
    ]
    for wrong in ("nonsense", "bipolar"):
        with pytest.raises(medio.MedioError):
            made.find(wrong)
