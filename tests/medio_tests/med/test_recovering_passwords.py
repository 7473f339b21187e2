"""The level 3 password gives back the other two."""

import pytest
from support import Sample

import medio
from medio.med import recover_passwords


@pytest.mark.parametrize("pattern", ["*.ticd", "*.ticd/*.tisd", "*.ticd/*.tisd/*.tdat", "*.recd"])
def test_any_part_of_a_recording_will_do(pattern):
    sample = Sample("med/enc11")
    found = recover_passwords(min(sample.path.glob(pattern)), sample.passwords["level_3"])
    assert found == {1: sample.passwords["level_1"], 2: sample.passwords["level_2"]}


def test_a_wrong_password_and_another_format_are_refused():
    with pytest.raises(medio.WrongPasswordError):
        recover_passwords(Sample("med/enc10").path, "wrong")
    with pytest.raises(medio.UnsupportedError, match="only MED"):
        recover_passwords(Sample("mef3/pymef_encrypted").path, "any")
