"""The LPC2138 around the core, as far as a recorder uses it: NXP UM10120.

Time is counted in the core's clocks. What the manual forbids, and a real chip would punish with
wrong data now and then, is refused at once.
"""
