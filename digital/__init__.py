"""From the ADC pin to bytes: converters, and the targets that an encoder runs on."""
