"""The mistakes of real drawings, each named by its part and pin."""

import pytest
from drawn_boards import ECG, changed, opened, refusal


@pytest.mark.parametrize(
    ("line", "said"),
    [
        (
            "U2 TL071 . fb hp +5V . OUT -5V .",
            "line 7: U2 has its supplies swapped: its positive pin U2.7 is on -5V (-5 V), and its"
            " negative pin U2.4 on +5V (5 V)",
        ),
        ("U2 TL071 . fb hp . . OUT +5V .", "the negative supply pin U2.4 floats"),
        ("U2 TL071 . fb hp +5V . OUT +5V .", "U2 has no supply: U2.7 and U2.4 are both on +5V"),
        ("U2 TL071 . hp fb -5V . OUT +5V .", "the feedback of U2 goes to its + input, U2.3"),
        ("U1 INA128 rg2 RA LA -5V . ia +5V rg1", "the REF pin of U1, U1.5, floats"),
        ("U3 TL071 . OUT GND -5V . OUT +5V .", "two outputs are joined: U2.6 and U3.6"),
        ("R3 270p OUT fb", "the resistor R3 is valued 270p, as if it were a capacitor"),
        ("C1 10k ia hp", "the capacitor C1 is valued 10k, as if it were a resistor"),
    ],
)
def test_one_on_the_path_is_refused(line, said):
    assert said in refusal(changed(ECG, line))


def test_swapped_rails_show_by_their_names_alone():
    board = changed(ECG, "U2 TL071 . fb hp +5V . OUT -5V .")
    assert "U2 has its supplies swapped" in refusal(
        board.replace("+5V", "VCC").replace("-5V", "VEE")
    )


def test_one_beside_the_path_is_a_warning():
    board = opened(changed(ECG, "U3 TL071 . x GND +5V . x -5V ."))
    assert board.said("U3 has its supplies swapped").endswith("outside the path that is tested")


def test_a_chip_outside_its_supply_range():
    board = opened(changed(ECG, "U2 MCP6002 OUT fb hp -5V GND x x +5V"))
    assert "it has 10 V from U2.8 to U2.4, and the MCP6002 takes" in board.said("supply range")


def test_a_chip_outside_its_input_range():
    board = opened(changed(ECG, "U2 TL071 . fb hp GND . OUT +5V ."))
    assert "U2.3 rests at 0 V" in board.said("U2 is outside its input range")


def test_a_gap_between_the_inputs_and_the_output():
    board = changed(ECG, "C1 DNP ia hp")
    message = refusal(board, inputs=["LA", "RA"], output="OUT")
    assert "nothing leads from the inputs to the output OUT; C1 may break the path" in message


@pytest.mark.parametrize(
    ("lines", "parts"),
    [
        (["D1 1N4148 A=OUT K=ENV", "R5 10k ENV GND"], "D1"),
        (
            [
                "R5 10k OUT sum", "U3 TL071 . sum GND -5V . half +5V .", "R6 10k sum ENV",
                "D1 1N4148 A=half K=ENV", "D2 1N4148 A=sum K=half",
            ],
            "D1, D2, U3",
        ),
    ],
)  # fmt: skip
def test_an_output_behind_a_rectifier(lines, parts):
    board = changed(ECG, *lines, "J2 Conn +5V -5V GND ENV")
    assert opened(board).front_end.output == "OUT"
    assert f"ENV lies behind a rectifier ({parts})" in refusal(board, output="ENV")


def test_a_capacitor_to_the_minus_input_does_not_excuse_feedback_to_the_plus():
    board = changed(ECG, "R3", "C3 1u OUT fb", "R9 10k OUT hp")
    assert "+ input, U2.3, and none at DC to its - input, U2.2" in refusal(board)


def test_supplies_that_are_swapped_against_another_chips():
    board = changed(ECG, "U2 TL071 . fb hp +5V . OUT GND .").replace("-5V", "GND")
    assert "U2 has its supplies swapped" in refusal(board.replace("+5V", "POWER"))


def test_an_oscillation_names_the_capacitors_on_the_outputs():
    board = """
    J1 Conn_01x03 IN+ IN- REF
    U1 TL074 a a IN+ +9V IN- b b OUT m p GND half REF REF
    R1 100k +9V half
    R2 100k half GND
    R3 10k a p
    R4 10k p REF
    R5 10k b m
    R6 10k m OUT
    C1 100n REF OUT
    C2 100n m OUT
    """.replace("    ", "")
    message = refusal(board)
    assert "the circuit is unstable: it oscillates" in message
    assert "An output drives C1, C2 directly" in message


def test_an_output_that_rests_at_its_limit():
    assert not any("saturated" in warning for warning in opened(ECG).warnings)
    said = opened(changed(ECG, "R9 4M7 +5V hp")).said("saturated at rest")
    assert "U2 is saturated at rest, and passes no signal: U2.6 is at 3.5" in said
