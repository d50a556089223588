"""The ports, ground and supplies that are proposed, and the table where they are not."""

import re
import tomllib

import pytest
from drawn_boards import ECG, GAIN, changed, opened, refusal

from biohil.core.errors import TABLE

UNLABELLED = re.sub(r"\b(LA|RA|OUT)\b", lambda label: label[0].lower(), ECG)
ON_VCC = ECG.replace("+5V", "VCC").replace("-5V", "VEE")
THREE_OP_AMPS = """
J1 Conn_01x02 b a
U1 TL074 oa ga a +9V b gb ob out dm dp -9V GND idle idle
R1 10k oa ga
R2 10k ob gb
R3 2k ga gb
R4 10k oa dp
R5 20k dp GND
R6 10k ob dm
R7 20k dm out
J2 Conn_01x04 +9V -9V GND out
"""


def taken(board, **keys):
    said = opened(board, **keys).said("taken from the drawing").partition("drawing: ")[2]
    return tomllib.loads(f"taken = {{ {said} }}")["taken"]


def pasted(message):
    return tomllib.loads(message.partition(TABLE)[2])


def test_without_labels_the_structure_tells():
    found = taken(UNLABELLED)
    assert (found["inputs"], found["output"]) == (["J1.1", "J1.2"], "J2.4")


def test_the_plus_input_is_that_of_the_difference_amplifier():
    assert taken(THREE_OP_AMPS)["inputs"] == ["J1.2", "J1.1"]
    assert opened(THREE_OP_AMPS).gain() == pytest.approx(22, rel=2e-3)


def test_the_board_begins_before_its_protection():
    lines = ("J1 Conn_01x03 one two GND", "R8 100k one LA", "R9 100k two RA")
    assert taken(changed(ECG, *lines))["inputs"] == ["J1.1", "J1.2"]


def test_a_right_leg_drive_is_the_third_electrode():
    drive = (
        "R1 5k rg1 cm", "R5 5k cm rg2", "U3 TL072 buf buf cm -5V GND sum drv +5V", "R6 10k buf sum",
        "R7 390k sum drv", "C2 1n sum drv", "R8 100k drv leg", "J1 Conn_01x03 LA RA leg",
    )  # fmt: skip
    found = taken(changed(ECG, *drive))
    assert (found["reference"], found["output"]) == ("J1.3", "OUT")


def test_a_board_that_biases_its_inputs_has_two_electrodes():
    bias = ("R5 10M LA mid", "R6 10M RA mid", "R7 10k +5V mid", "R8 10k mid GND")
    assert taken(changed(ECG, "J1 Conn_01x02 LA RA", *bias))["reference"] == "none"


def test_the_output_is_before_a_comparator():
    lines = ("J2 Conn_01x04 +5V -5V GND BEAT", "U3 TL071 . GND OUT -5V . BEAT +5V .")
    board = opened(changed(ECG, *lines))
    assert board.front_end.output == "OUT"
    assert "U3" in board.said("not tested")


def test_two_outputs_that_look_alike_are_a_question():
    branches = ("U3 TL072 x x OUT -5V OUT y y +5V", "J2 Conn_01x05 +5V -5V GND x y")
    message = refusal(changed(ECG, *branches))
    assert "the output could be J2.4 or J2.5" in message
    assert opened(changed(ECG, *branches), **pasted(message)).gain() == pytest.approx(GAIN, 2e-3)


def test_one_channel_is_tested_and_the_others_are_named():
    second = ("J3 Conn_01x02 IN2+ IN2-", "U3 INA128 . IN2- IN2+ -5V GND OUT2 +5V .")
    board = changed(ECG, *second)
    assert opened(board).said("only that channel").endswith('["IN2+", "IN2-"]')
    assert opened(board, inputs=["IN2+", "IN2-"]).gain() == pytest.approx(1, rel=2e-3)


def test_a_supplys_voltage_is_never_guessed():
    message = refusal(ON_VCC)
    assert "nothing states the voltage of VCC, VEE" in message
    assert pasted(message)["supplies_v"] == {"VCC": 5, "VEE": -5}
    rest_v = opened(ON_VCC, supplies_v={"VCC": 9, "VEE": -8}).front_end.netlist.rest_v
    assert (rest_v["VCC"], rest_v["VEE"]) == pytest.approx((9, -8))


@pytest.mark.parametrize(
    ("lines", "volts"),
    [
        (["U3 L7805 IN=RAW GND=GND OUT=VCC", "U4 L7905 GND=GND VI=raw VO=VEE"], (5, -5)),
        (["BT1 9V@Battery +=VCC -=GND", "BT2 9V@Battery +=GND -=VEE"], (9, -9)),
        (["A1 Arduino 5V=VCC GND=GND .", "U4 ICL7660 V+=VCC GND=GND VOUT=VEE"], (5, -5)),
        (["U3 A0512S-1W +Vin=RAW GND=back -Vout=VEE 0V=GND +Vout=VCC"], (12, -12)),
        (
            ["U3 B0509S Vin=RAW +Vout=VCC -Vout=GND", "U4 B0505S Vin=RAW +Vout=GND -Vout=VEE"],
            (9, -5),
        ),
        (["BT1 9V@Battery +=VCC -=VEE", "U3 TLE2426 OUT=GND COMMON=VEE IN=VCC"], (4.5, -4.5)),
        (
            [
                "U3 LM317 ADJ=adj VO=VCC VI=RAW", "R7 240 VCC adj", "R8 1k2 adj GND",
                "U4 TPS7A3001 OUT=VEE FB=tap GND=GND", "R9 40k VEE tap", "R10 10k tap GND",
            ],
            (1.25 * 6, -1.179 * 5),
        ),
    ],
    ids=["fixed", "batteries", "inverter", "dual converter", "converters", "splitter", "dividers"],
)  # fmt: skip
def test_what_states_a_voltage(lines, volts):
    rest_v = opened(changed(ON_VCC, *lines)).front_end.netlist.rest_v
    assert (rest_v["VCC"], rest_v["VEE"]) == pytest.approx(volts)


def test_ground_by_another_name_and_by_none():
    assert taken(ECG.replace("GND", "GNDA"))["ground"] == "GNDA"
    assert "no net is named as ground" in refusal(ECG.replace("GND", "common"))
    assert opened(ECG.replace("GND", "common"), ground="J2.3").gain() == pytest.approx(GAIN, 2e-3)


def test_a_net_is_named_by_its_label_or_by_a_pin():
    assert opened(ECG, inputs=["U1.3", "/RA"], output="U1.6").gain() == pytest.approx(6, 2e-3)
    assert "has no net or pin 'OUTT'; did you mean 'OUT'?" in refusal(ECG, output="OUTT")


def test_without_a_name_ground_is_guessed_between_the_rails_of_a_split_supply():
    assert pasted(refusal(ON_VCC.replace("GND", "common")))["ground"] == "J1.3"


def test_a_power_switch_is_on_unless_it_has_several_poles():
    cells = ("BT1 9@Battery +=cell -=GND", "BT2 9@Battery +=GND -=VEE", "J2 Conn GND OUT")
    board = opened(changed(ON_VCC, *cells, "SW1 SW_SPDT cell VCC ."))
    assert board.said("ideal supplies").endswith("VCC at 9 V, through SW1, taken as on")
    poles = changed(ON_VCC, *cells, "BT2", "SW1 SW_DPST cell VCC low VEE", "R9 1k low GND")
    assert "nothing states the voltage of VCC, VEE" in refusal(poles)


def test_a_regulator_that_a_pot_sets_states_no_voltage():
    lines = "U3 LM317 ADJ=adj VO=VCC VI=RAW", "R7 240 VCC adj", "RV1 5k@R_Potentiometer adj GND GND"
    message = refusal(changed(ON_VCC, *lines), supplies_v={"VEE": -5})
    assert "nothing states the voltage of VCC" in message


def test_names_tell_which_input_is_the_plus():
    swapped = ECG.replace("LA", "IN-").replace("RA", "IN+")
    assert taken(swapped)["inputs"] == ["IN+", "IN-"]


@pytest.mark.parametrize(
    ("between", "words"),
    [("U5 CD4066 a hp +5V GND on", "goes on through U5 (CD4066)"), ("SW1 SW_SPST a hp", "SW1")],
)
def test_the_path_does_not_end_in_silence_before_a_switch(between, words):
    board = changed(ECG, "C1 1u ia a", between).replace(" ia", " STAGE1")
    assert words in refusal(board)
    closed = opened(board, positions={between.split()[0]: "1-2"})
    assert closed.gain() == pytest.approx(GAIN, rel=2e-3)


def test_a_chip_that_converts_within_is_no_op_amp():
    adc = "U5 ADS1292R IN1P={} IN1N={} AVDD=+5V AVSS=GND DOUT=d DIN=e SCLK=c"
    alone = changed("J1 Conn LA RA GND", adc.format("LA", "RA"))
    assert "U5 (ADS1292R) has its amplifier and ADC inside" in refusal(alone)
    assert opened(changed(ECG, adc.format("OUT", "GND"))).said("U5 (ADS1292R) touches")


def test_the_inputs_are_the_sockets_and_not_the_taps_behind_them():
    leads = "J1 Pad a", "J3 Pad b", "R8 10k a IN1", "R9 10k b IN2", "J4 Pad IN1", "J5 Pad IN2"
    board = changed(ECG.replace("LA", "IN1").replace("RA", "IN2"), *leads)
    assert taken(board)["inputs"] == ["J1.1", "J3.1"]


def test_a_third_electrode_is_no_shield_and_may_share_a_plug_with_a_supply():
    sockets = "J1 Conn_Coaxial LA GND", "J3 Conn_Coaxial RA GND", "J4 Conn_Coaxial RL GND"
    assert taken(changed(ECG, *sockets, "R9 10k RL GND"))["reference"] == "RL"
    assert taken(changed(ECG, "J1 Jack LA RA third +5V", "R9 68k third GND"))["reference"] == "J1.3"


def test_a_single_inputs_other_electrode_holds_the_body():
    board = """
    J1 Conn_01x02 IN back
    U1 MCP6002 OUT OUT IN GND mid ref ref +5V
    R1 10k +5V mid
    R2 10k mid GND
    R3 100k ref back
    """.replace("    ", "")
    assert taken(board)["reference"] == "J1.2"
    assert opened(board).front_end.netlist.rest_v["OUT"] == pytest.approx(2.5, abs=0.02)


def test_a_summing_node_that_is_named_after_its_pin_is_no_input():
    board = """
    J1 Conn_01x02 AIN+ AIN-
    U1 TL072 O1 1IN- AIN- -9V AIN+ 2IN- OUT +9V
    R1 90k 1IN- GND
    R2 10k 1IN- O1
    R3 10k O1 2IN-
    R4 90k 2IN- OUT
    C1 10p 1IN- 2IN-
    """.replace("    ", "")
    assert taken(board)["inputs"] == ["AIN+", "AIN-"]


def test_no_signal_goes_from_channel_to_channel_through_their_common_reference():
    board = """
    J1 Conn_01x05 IN1+ IN1- IN2+ IN2- level
    U1 INA331 f1 IN1- IN1+ GND level OUT1 +5V +5V
    U2 INA331 f2 IN2- IN2+ GND level OUT2 +5V +5V
    R1 10k OUT1 f1
    R2 10k f1 level
    R3 10k OUT2 f2
    R4 10k f2 level
    """.replace("    ", "")
    assert pasted(refusal(board, reference="GND"))["output"] == "OUT1"


def test_a_channel_that_shares_an_electrode_is_left_out_if_its_other_one_floats():
    board = changed(ECG, "J1 Conn LA RA GND LL", "U3 INA128 . RA LL -5V GND OUT2 +5V .")
    assert opened(board, inputs=["LA", "RA"]).gain() == pytest.approx(GAIN, rel=2e-3)


def test_a_level_from_a_chip_is_known_by_its_code_or_asked_for():
    board = changed(ECG, "U1 INA128 rg2 RA LA -5V level ia +5V rg1")
    known = changed(board, "U5 REF2033 VBIAS=level GND=GND VIN=+5V VREF=.")
    assert opened(known).said("ideal supplies").count("at 1.65 V, from U5") == 1
    adc = "U5 MCP3912 CH0+=OUT CH0-=level REFIN+/OUT=tap SCK=c SDO=d"
    buffered = changed(board, adc, "U3 TL071 . level tap -5V . level +5V .")
    assert "nothing states the voltage of U3.3." in refusal(buffered)


def test_an_output_may_leave_on_the_plug_that_brings_the_leads_and_the_supplies():
    board = changed(ECG, "J2", "J1 Conn +5V -5V GND RA LA last", "R9 1k OUT last")
    assert taken(board.replace("OUT", "stage"))["output"] == "J1.6"


def test_the_stages_after_the_output_are_named_as_not_tested():
    assert opened(ECG, output="U1.6").said("not tested").endswith("after the output: U2")
