"""The 21 seizure types of the ILAE's 2025 classification under their parent terms, with the nearest SzCORE codes."""

from typing import NamedTuple


class SeizureType(NamedTuple):
    """One term of the classification."""

    name: str
    depth: int  # in the classification's tree
    szcore: str


TYPES = tuple(
    SeizureType(*row)
    for row in (
        ("Focal", 0, "sz_foc"),
        ("Focal preserved consciousness", 1, "sz_foc_a"),
        ("Focal impaired consciousness", 1, "sz_foc_ia"),
        ("Focal-to-bilateral tonic-clonic", 1, "sz_foc_f2b"),
        ("Generalised", 0, "sz_gen"),
        ("Absence", 1, "sz_gen_nm"),
        ("Typical absence", 2, "sz_gen_nm_typical"),
        ("Atypical absence", 2, "sz_gen_nm"),
        ("Myoclonic absence", 2, "sz_gen_nm"),
        ("Eyelid myoclonia with or without absence", 2, "sz_gen_nm"),
        ("Generalised tonic-clonic", 1, "sz_gen_m_tonicClonic"),
        ("Myoclonic tonic-clonic", 2, "sz_gen_m"),
        ("Absence-to-tonic-clonic", 2, "sz_gen"),
        ("Generalised myoclonic", 1, "sz_gen_m"),
        ("Generalised clonic", 1, "sz_gen_m"),
        ("Generalised negative myoclonic", 1, "sz_gen_m"),
        ("Generalised epileptic spasms", 1, "sz_gen_m"),
        ("Generalised tonic", 1, "sz_gen_m"),
        ("Generalised atonic", 1, "sz_gen_m"),
        ("Generalised myoclonic-atonic", 1, "sz_gen_m"),
        ("Unknown whether focal or generalised", 0, "sz_uo"),
        ("Unknown, preserved consciousness", 1, "sz_uo"),
        ("Unknown, impaired consciousness", 1, "sz_uo"),
        ("Unknown, bilateral tonic-clonic", 1, "sz_uo"),
        ("Unclassified", 0, "sz"),
    )
)
_BY_ONSET = {"focal": "sz_foc", "generalised": "sz_gen"}


def szcore_code(classification: str, onset_kind: str) -> str:
    """The SzCORE code of a classification, or else the more general one of an onset kind."""
    return next((each.szcore for each in TYPES if each.name == classification), _BY_ONSET.get(onset_kind, "sz"))


def from_szcore(code: str) -> tuple[str, str]:
    """The classification and onset kind that a code implies: those of its longest known beginning."""
    code = code.lower()
    kind = next((kind for kind, start in _BY_ONSET.items() if code.startswith(start)), "")
    too_general = ("sz", "sz_gen_m", *_BY_ONSET.values())
    specific = [each for each in TYPES if each.szcore not in too_general]
    fitting = [each for each in specific if f"{code}_".startswith(f"{each.szcore.lower()}_")]
    if not fitting:
        return "", kind
    return max(fitting, key=lambda each: len(each.szcore)).name, kind
