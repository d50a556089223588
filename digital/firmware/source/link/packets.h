/* SPDX-License-Identifier: MIT */
/* Packets, as constants.h draws them. */
#ifndef LINK_PACKETS_H
#define LINK_PACKETS_H

#include <stdint.h>

#include "link/constants.h"

struct packet {
    uint8_t kind;
    uint32_t number;
    const uint8_t *body;
    uint32_t length;
};

/* The intact packet that has arrived, or null. No other can arrive until it is released. */
const struct packet *packet_peek(void);
void packet_release(void);

/* It waits while the queue for the line is full. */
void packet_send(uint8_t kind, uint32_t number, const uint8_t *body, uint32_t length);

/* Little-endian, 1 to 4 bytes. */
uint32_t get_number(const uint8_t *bytes, uint32_t width);

/* Returns where the next field goes. */
uint8_t *put_word(uint8_t *bytes, uint32_t value);

#endif
