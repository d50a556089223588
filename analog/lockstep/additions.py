"""What a run adds to a circuit: the switches of `ecg` and `emg`, and an ADC's second input."""

from biohil.analog.front_end import FrontEnd
from biohil.analog.netlist.expression import Voltage, call
from biohil.analog.netlist.model import GROUND, CircuitSource, Device, Element, Model, Passive
from biohil.analog.netlist.wiring import find_net
from biohil.core.errors import InputError

CIRCUITS_WITH_SWITCHES = ("ecg", "emg")
RESTORE_SWITCH, GAIN_SWITCH = "Srestore", "Sgain"

_SWITCH = Model("sw", (("ron", 1e3), ("roff", 1e12)))
_MID_SCALE_V = 1.65


def with_switch(front_end: FrontEnd, name: str) -> FrontEnd:
    """A built-in circuit gets a switch once a control line names it. Others stay as they are."""
    if front_end.name not in CIRCUITS_WITH_SWITCHES or front_end.files:
        return front_end
    if name.lower() == RESTORE_SWITCH.lower():
        # Beside R7, it makes the high-pass of `ecg` 330 times as quick.
        return _plus(front_end, front_end.output, _switch(RESTORE_SWITCH, "coupled", GROUND))
    if name.lower() == GAIN_SWITCH.lower():
        # A divider by 4 about mid-scale. It follows every filter, so a change needs no settling.
        return _plus(
            front_end,
            "divided pin",
            Passive("divider", (front_end.output, "divided pin"), "R", 3e3, chip="control"),
            CircuitSource("mid scale", ("mid scale", GROUND), "V", _MID_SCALE_V, chip="control"),
            _switch(GAIN_SWITCH, "divided pin", "mid scale"),
        )
    return front_end


def read_against(front_end: FrontEnd, net: str, key: str) -> FrontEnd:
    """The circuit whose pin is its output less `net`, as a differential input sees it."""
    negative = find_net(front_end.netlist, net, key)
    if negative in front_end.outputs.values():
        raise InputError(f"{key}: {net} is front_end.output, the positive input")
    pins = {lead: f"adc input {lead}" for lead in front_end.outputs}
    laws = {
        pins[lead]: call("*", 1.0, Voltage(n, negative)) for lead, n in front_end.outputs.items()
    }
    sources = [CircuitSource(pin, (pin, GROUND), "V", law, chip="adc") for pin, law in laws.items()]
    return front_end.rewired(lambda netlist: netlist.plus(*sources), pins)


def _switch(name: str, *nets: str) -> Device:
    return Device(name, (*nets, GROUND, GROUND), "S", _SWITCH)


def _plus(front_end: FrontEnd, output: str, *elements: Element) -> FrontEnd:
    return front_end.rewired(lambda netlist: netlist.plus(*elements), {front_end.lead: output})
