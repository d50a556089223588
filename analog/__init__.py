"""From the body to the ADC pin: electrodes, circuits and the engines that simulate them."""
