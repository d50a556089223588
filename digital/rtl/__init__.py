# SPDX-License-Identifier: MIT
"""The encoders and the ADC's controller in synthesisable MyHDL.

Python's integers are unbounded, but Verilog sizes an expression by its operands and its
destination. So a sum or a product is assigned before it is shifted or compared, and signed and
unsigned values never meet in one expression. No variable is named as a SystemVerilog keyword is.

All logic runs on the rising edge of `clk`. `rst` is synchronous and active high.
"""
