"""Values as SPICE and `front_end.parts` both read them: 4.7k, 10u, 2.2Meg."""

import math

_PREFIXES = {-12: "p", -9: "n", -6: "u", -3: "m", 0: "", 3: "k", 6: "Meg", 9: "G"}


def spelled(value: float) -> str:
    value = float(f"{value:.6g}")
    power = min(max(3 * math.floor(math.log10(abs(value) or 1) / 3 + 1e-9), -12), 9)
    return f"{value / 10**power:.6g}{_PREFIXES[power]}"
