"""A five-electrode front-end of ideal amplifiers, whose weights have closed forms."""

from pathlib import Path

ELECTRODES = {"RA": "ra", "LA": "la", "LL": "ll", "V1": "c1", "V2": "c2"}
# Each output's two nets. The nets are buffered, and `al` is the mean of RA and LL.
DIFFERENCES = {"I": "bla bra", "II": "bll bra", "aVL": "bla al", "V1": "bc1 w", "V2": "bc2 w"}
OUTPUTS = {lead: f"out{n}" for n, lead in enumerate(DIFFERENCES, 1)}


def write_netlist(*changes, path=Path("five.cir")):
    """A gain of 200 from 0.034 Hz up. Each change takes the place of its part's line."""
    lines = ["Vmid mid 0 1.65", "Rw1 bra w 10k", "Rw2 bla w 10k", "Rw3 bll w 10k"]
    lines += ["Ra1 bra al 10k", "Ra2 bll al 10k"]
    for net in ELECTRODES.values():
        lines += [f"Rb{net} {net} 0 1G", f"E{net} b{net} 0 {net} 0 1"]
    for n, nets in enumerate(DIFFERENCES.values(), 1):
        lines += [f"Ed{n} d{n} 0 {nets} 1", f"Ch{n} d{n} h{n} 4.7u", f"Rh{n} h{n} 0 1Meg"]
        lines += [f"Eg{n} out{n} mid h{n} 0 200"]
    parts = {line.split()[0]: line for line in (*lines, *changes)}
    path.write_text("* five electrodes\n" + "\n".join(parts.values()) + "\n")
    return path


def front_end_table(*changes, electrodes=ELECTRODES, outputs=OUTPUTS, engine="fast"):
    def inline(table):
        return "{ " + ", ".join(f'"{name}" = "{net}"' for name, net in table.items()) + " }"

    return (
        f'[front_end]\ncircuit = "{write_netlist(*changes)}"\nengine = "{engine}"\n'
        f"electrodes = {inline(electrodes)}\noutputs = {inline(outputs)}\n"
    )


def run(biohil, *tables):
    Path("five.toml").write_text("\n".join(tables))
    return biohil("run", "five.toml", "--json", "--no-report", "--out", "out")


def result_of(biohil, *tables):
    (result,) = run(biohil, *tables).json["runs"]
    return result


def by_lead(result, metric):
    return {lead["name"]: lead["metrics"].get(metric) for lead in result["leads"]}
