"""What differs between two revisions of a circuit."""

import pytest
from front_ends import from_text

from biohil.analog.netlist.bill import bill_of, differing

AMPLIFIER = """
V1 vp 0 12
V2 vn 0 -12
C1 inp N001 4u7
R1 N001 N002 10k
R2 N002 out 1Meg
R3 inn 0 1Meg
D1 N001 vp clamp
XU1 0 N002 vp vn out OP07
.model clamp D(is=1n)
"""


def differences(folder, *edits, **settings):
    edited = AMPLIFIER
    for old, new in edits:
        edited = edited.replace(old, new)
    a, b = from_text(folder, AMPLIFIER), from_text(folder, edited, **settings)
    return {name: pair for name, *pair in differing(bill_of(a.netlist), bill_of(b.netlist))}


def test_values_as_designers_write_them(tmp_path):
    assert differences(tmp_path, ("4u7", "10e-6"), ("0 -12", "0 -9")) == {
        "C1": ["4.7u", "10u"],
        "V2": ["-12V", "-9V"],
    }
    assert differences(tmp_path, parts={"R2": "2.2Meg"}) == {"R2": ["1Meg", "2.2Meg"]}


@pytest.mark.parametrize(
    "edits",
    [
        [("N001", "N009"), ("N002", "N001")],
        [("N002", "summing")],
        [("R1 N001 N002 10k", "R1 N002 N001 10000")],
    ],
)
def test_other_names_and_spellings_are_no_difference(tmp_path, edits):
    assert differences(tmp_path, *edits) == {}


@pytest.mark.parametrize(
    ("edits", "parts"),
    [
        ([("D1 N001 vp", "D1 vp N001")], {"D1"}),
        ([("is=1n", "is=2n")], {"D1"}),
        ([("OP07", "TL071")], {"U1"}),
        ([("R1 N001 N002 10k", "R1 N001 N002 10k m=2")], {"R1"}),
        ([("C1 inp", "C1 inn"), ("R3 inn", "R3 inp")], {"C1", "R3"}),
    ],
)
def test_only_what_changed_is_named(tmp_path, edits, parts):
    assert differences(tmp_path, *edits).keys() == parts


def test_a_part_that_only_one_has(tmp_path):
    assert differences(tmp_path, ("R3 inn", "R4 inn")) == {
        "R3": ["1Meg on inn, 0", None],
        "R4": [None, "1Meg on inn, 0"],
    }
