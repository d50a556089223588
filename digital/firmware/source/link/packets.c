/* SPDX-License-Identifier: MIT */
#include "link/packets.h"

#include <stddef.h>

#include "link/port.h"

#define HEAD_BYTES 5
#define CRC_BYTES 4
#define QUEUE_BYTES 128 /* a power of two */

static struct {
    uint8_t bytes[HEAD_BYTES + LINK_MAX_BODY_BYTES + CRC_BYTES];
    uint32_t filled;
    int escaped;
    volatile uint32_t complete; /* its length, until the main loop releases it */
} incoming;

static struct {
    volatile uint8_t bytes[QUEUE_BYTES];
    volatile uint32_t written, sent;
} outgoing;

static struct packet arrived;

uint32_t get_number(const uint8_t *bytes, uint32_t width)
{
    uint32_t value = 0;
    while (width--)
        value = (value << 8) | bytes[width];
    return value;
}

uint8_t *put_word(uint8_t *bytes, uint32_t value)
{
    for (int shift = 0; shift < 32; shift += 8)
        *bytes++ = (uint8_t)(value >> shift);
    return bytes;
}

/* As zlib's: start with 0, and pass the result on to go on. */
static uint32_t crc32(uint32_t crc, const uint8_t *bytes, uint32_t count)
{
    crc = ~crc;
    while (count--) {
        crc ^= *bytes++;
        for (int bit = 0; bit < 8; bit++)
            crc = (crc >> 1) ^ (LINK_CRC_POLYNOMIAL * (crc & 1));
    }
    return ~crc;
}

void link_received(uint8_t byte)
{
    if (incoming.complete)
        return; /* the host repeats a request that gets no reply */
    if (byte == LINK_END) {
        incoming.complete = incoming.filled;
        incoming.filled = 0;
    } else if (byte != LINK_ESCAPE && incoming.filled < sizeof incoming.bytes) {
        if (incoming.escaped)
            byte = byte == LINK_ESCAPED_END ? LINK_END : LINK_ESCAPE;
        incoming.bytes[incoming.filled++] = byte;
    }
    incoming.escaped = byte == LINK_ESCAPE && !incoming.escaped;
}

const struct packet *packet_peek(void)
{
    uint32_t size = incoming.complete;
    if (size == 0)
        return NULL;
    if (arrived.body)
        return &arrived;
    const uint8_t *bytes = incoming.bytes;
    if (size < HEAD_BYTES + CRC_BYTES ||
        crc32(0, bytes, size - CRC_BYTES) != get_number(bytes + size - CRC_BYTES, CRC_BYTES)) {
        packet_release();
        return NULL;
    }
    arrived.kind = bytes[0];
    arrived.number = get_number(bytes + 1, 4);
    arrived.body = bytes + HEAD_BYTES;
    arrived.length = size - HEAD_BYTES - CRC_BYTES;
    return &arrived;
}

void packet_release(void)
{
    arrived.body = NULL;
    incoming.complete = 0;
}

int link_next_byte(void)
{
    uint32_t sent = outgoing.sent;
    if (sent == outgoing.written)
        return -1;
    uint8_t byte = outgoing.bytes[sent % QUEUE_BYTES];
    outgoing.sent = sent + 1;
    return byte;
}

static void queue(uint8_t byte)
{
    uint32_t written = outgoing.written;
    if (written - outgoing.sent == QUEUE_BYTES)
        port_transmit();
    while (written - outgoing.sent == QUEUE_BYTES)
        port_idle();
    outgoing.bytes[written % QUEUE_BYTES] = byte;
    outgoing.written = written + 1;
}

static void queue_escaped(const uint8_t *bytes, uint32_t count)
{
    while (count--) {
        uint8_t byte = *bytes++;
        if (byte == LINK_END || byte == LINK_ESCAPE) {
            queue(LINK_ESCAPE);
            byte = byte == LINK_END ? LINK_ESCAPED_END : LINK_ESCAPED_ESCAPE;
        }
        queue(byte);
    }
}

void packet_send(uint8_t kind, uint32_t number, const uint8_t *body, uint32_t length)
{
    uint8_t head[HEAD_BYTES], crc[CRC_BYTES];
    head[0] = kind;
    put_word(head + 1, number);
    put_word(crc, crc32(crc32(0, head, HEAD_BYTES), body, length));
    queue(LINK_END);
    queue_escaped(head, HEAD_BYTES);
    queue_escaped(body, length);
    queue_escaped(crc, CRC_BYTES);
    queue(LINK_END);
    port_transmit();
}
