"""Part values with which a circuit meets its limits: which parts may move, how, and to what."""
