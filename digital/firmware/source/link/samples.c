/* SPDX-License-Identifier: MIT */
#include "link/samples.h"

#include "link/port.h"

static struct sampling plan;
static volatile uint16_t *ring;
static uint32_t capacity, write_at, read_at; /* in samples */
static volatile uint32_t written, taken, peak;
static volatile int running;

uint32_t samples_start(const struct sampling *sampling, uint8_t *ram, const uint8_t *ram_end)
{
    plan = *sampling;
    ring = (volatile uint16_t *)(void *)ram;
    capacity = (uint32_t)(ram_end - ram) / (uint32_t)sizeof *ring / (uint32_t)plan.channels;
    write_at = read_at = 0;
    written = taken = 0;
    running = capacity > 0;
    if (running)
        port_start_sampling(plan.period, plan.channels);
    return capacity;
}

void samples_stop(void)
{
    port_stop_sampling();
    running = 0;
    peak = 0;
}

static uint32_t after(uint32_t at)
{
    return at + 1 == capacity ? 0 : at + 1;
}

void recorder_sampled(const uint16_t *codes)
{
    uint32_t waiting = written - taken;
    if (running && waiting < capacity) {
        for (int32_t channel = 0; channel < plan.channels; channel++)
            ring[write_at * (uint32_t)plan.channels + (uint32_t)channel] = codes[channel];
        write_at = after(write_at);
        written++;
        if (waiting >= peak)
            peak = waiting + 1;
    }
    /* Going on after an overflow would close the gap, and nobody could see it. */
    if (waiting == capacity || written == plan.wanted) {
        port_stop_sampling();
        running = 0;
    }
}

int samples_take(int32_t *codes)
{
    if (taken == written)
        return 0;
    const volatile uint16_t *oldest = &ring[read_at * (uint32_t)plan.channels];
    for (int32_t channel = 0; channel < plan.channels; channel++)
        codes[channel] = oldest[channel] >> plan.spare_bits;
    read_at = after(read_at);
    taken++;
    return 1;
}

int samples_ended(void)
{
    return !running && taken == written;
}

uint32_t samples_peak(void)
{
    return peak;
}
