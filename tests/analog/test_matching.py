import numpy as np
import pytest
from front_ends import from_text

from biohil.analog.bench.frequency import Analyser
from biohil.analog.solver import Solver
from biohil.analog.tuning.series import SERIES, is_in, values_of
from biohil.analog.tuning.variables import variables_of
from biohil.hil.scenario.planning import plan_bench
from biohil.hil.scenario.scenario import from_flags

pytestmark = pytest.mark.filterwarnings("ignore::biohil.core.errors.InputWarning")


def variables(circuit, front_end=None, **parts):
    flags = {"bench": {}, "front_end.circuit": circuit, "front_end.parts": parts}
    scenario = from_flags(circuit, flags, {})
    plan = plan_bench(scenario.tables, scenario.layers.search)
    with Solver("fast") as solver:
        found = variables_of(Analyser(front_end or plan.front_end, plan.first.setup, solver))
    return {" ".join(variable.parts): variable for variable in found}


def matched(found):
    return {name for name in found if " " in name}


def test_the_two_legs_the_bridge_and_the_twin_t_are_matched_and_other_equal_parts_are_not():
    assert matched(variables("ecg")) == {
        "R19 R20", "R21 R22", "R1 R2", "R3 R5", "R4 R6", "R9 R10", "C2 C3",
    }  # fmt: skip
    assert {"R14", "R15", "RG"} <= variables("diagnostic").keys()  # all 10k, as R1 to R6 are


def test_parts_in_like_places_know_each_others_values_when_they_differ():
    found = variables("ecg", R2="4.7k")
    assert (found["R1"].counterpart_value, found["R2"].counterpart_value) == (4.7e3, 12e3)
    assert "R3 R5" in found


def test_an_in_amp_of_two_op_amps_is_matched_crosswise(tmp_path):
    front_end = from_text(
        tmp_path,
        "V1 vp 0 12\nV2 vn 0 -12\nRp inp 0 10Meg\nRn inn 0 10Meg\n"
        "XU1 inn a vp vn b OP07\nXU2 inp c vp vn out OP07\n"
        "R1 0 a 90k\nR2 a b 10k\nR3 b c 10k\nR4 c out 90k\n",
    )
    assert matched(variables("ecg", front_end)) == {"Rp Rn", "R1 R4", "R2 R3"}


def test_a_resistor_in_a_lead_stays_large_enough_to_protect_the_patient():
    found = variables("diagnostic")
    assert (found["R23 R24"].low, found["R25"].low, found["R14"].low) == (10e3, 10e3, 10)


def test_the_series_are_the_published_ones():
    assert [len(decade) for decade in SERIES.values()] == [6, 12, 24, 48, 96]
    assert SERIES["E12"] == (100, 120, 150, 180, 220, 270, 330, 390, 470, 560, 680, 820)
    assert SERIES["E96"][-4:] == (909, 931, 953, 976)
    assert all(is_in("E96", value) for value in (4.99e3, 100.0, 1e-9, 2.21e6, 6.81e-7))
    assert not any(is_in("E48", value) for value in (4.99e3, 4.7e-6))
    assert (np.diff(values_of("E24", "E96")) > 0).all()
