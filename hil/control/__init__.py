"""The closed loop: circuit, ADC and controller, sample by sample."""
