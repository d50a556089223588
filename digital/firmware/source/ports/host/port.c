/* SPDX-License-Identifier: MIT */
/* The port for a POSIX computer: stdin and stdout are the serial line, and there is no ADC. */
#define _POSIX_C_SOURCE 200809L

#include "link/port.h"

#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#define NANOSECONDS 1000000000u

static uint64_t spare_ram[1 << 17];

const struct port *port_init(void)
{
    static const struct port port = {
        NANOSECONDS, 0, 0, 1, (uint8_t *)spare_ram, (uint8_t *)spare_ram + sizeof spare_ram,
    };
    return &port;
}

void port_transmit(void)
{
    for (int byte; (byte = link_next_byte()) >= 0;)
        putchar(byte);
    fflush(stdout);
}

void port_idle(void)
{
    int byte = getchar();
    if (byte == EOF)
        exit(EXIT_SUCCESS);
    link_received((uint8_t)byte);
}

uint32_t port_cycles(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (uint32_t)now.tv_sec * NANOSECONDS + (uint32_t)now.tv_nsec;
}

void port_start_sampling(uint32_t period, int32_t channels)
{
    (void)period;
    (void)channels;
}

void port_stop_sampling(void)
{
}
