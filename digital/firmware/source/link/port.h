/* SPDX-License-Identifier: MIT */
/* All that the recorder needs from a chip. A port is one file that defines the `port_` names. */
#ifndef LINK_PORT_H
#define LINK_PORT_H

#include <stdint.h>

struct port {
    uint32_t clock_hz; /* of port_cycles and of the sample timer */
    uint32_t adc_bits;
    uint32_t adc_channels; /* 0 if the port can only be injected into */
    uint32_t max_rate_hz;
    uint8_t *spare_ram; /* aligned to 8 bytes; for the encoder and the sample queue */
    uint8_t *spare_ram_end;
};

/* Bring up the clocks and the serial line, and enable interrupts. */
const struct port *port_init(void);

/* Send bytes from link_next_byte until there are none. It may return before they have left. */
void port_transmit(void);

/* Sleep, unless an interrupt has come since the last call. */
void port_idle(void);

/* A counter that wraps at 2^32. */
uint32_t port_cycles(void);

/* Call recorder_sampled once in every `period` clocks. */
void port_start_sampling(uint32_t period, int32_t channels);
void port_stop_sampling(void);

/* The port calls these, from its interrupts if it likes. */
void link_received(uint8_t byte);
int link_next_byte(void); /* -1 if there is none */
void recorder_sampled(const uint16_t *codes);

#endif
