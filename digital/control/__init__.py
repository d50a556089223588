"""Logic that watches the ADC's codes and drives the front-end."""
