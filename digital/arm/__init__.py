"""An ARM core in Unicorn, watched and timed, with or without the LPC2138 around it."""
