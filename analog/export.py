"""A front-end, or one of the bench's fixtures around it, as a deck for plain ngspice."""

from biohil.analog.bench.measurement import Script
from biohil.analog.body.model import NO_ELECTRODES
from biohil.analog.front_end import FrontEnd
from biohil.analog.ngspice.deck import Deck


def netlist_text(front_end: FrontEnd) -> str:
    """The flat circuit as the testbed simulates it, with its first lead driven for an AC sweep."""
    rig = front_end.in_lead(front_end.lead).on(NO_ELECTRODES)
    deck = Deck(rig.netlist)
    inputs = " and ".join(
        deck.net(front_end.electrodes[e]) for e in front_end.weights[front_end.lead]
    )
    output = deck.net(front_end.output)
    lines = [
        "* A front-end, flattened by biohil. Run it with: ngspice -b THIS_FILE",
        f"* The signal goes in at {inputs}, and the ADC's pin is {output}.",
        *deck.lines(lambda drive: "dc 0 ac 1", noise=True),
        ".ac dec 10 0.01 100k",
        f".print ac vm({output}) vp({output})",
        ".end",
    ]
    return "\n".join(lines) + "\n"


def fixture_text(metric: str, ours: str, script: Script) -> str:
    """The deck prints the figure that it finds, under the metric's name."""
    lines = [
        f"* The fixture for {metric}, at its worst setting. Run it with: ngspice -b THIS_FILE",
        f"* biohil finds {ours}. The gains and levels that the figure is referred to are biohil's.",
        *script.cards,
        ".control",
        *script.commands,
        f"let {metric} = figure",
        f"print {metric}",
        "quit",
        ".endc",
        ".end",
    ]
    return "\n".join(lines) + "\n"
