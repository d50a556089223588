/* One stream of a user's C codec, in a process of its own. `codec.py` is the other end.
 *
 *   host LIBRARY describe
 *   host LIBRARY encode|decode NAME BITS ZERO CHANNELS MILLIHERTZ [PARAM VALUE]...
 *
 * A request on stdin is a count and so many bytes; a count of 0 ends the stream. Its answer is any
 * DATA records, and then a DONE or a REFUSED. The start is answered too. Numbers are native.
 */
#include <dlfcn.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "biohil.h"

#define FIRST_WORKSPACE_BYTES (1 << 18)
#define UNCLEARED 0xA5

enum kind { DATA, DONE, REFUSED, CRASHED };

static void *library;
static FILE *requests;
static int answers;
static struct biohil_setup setup;
static volatile uint64_t samples; /* taken or given so far */
static uint64_t unread;           /* of the request */
static int ended;
static uint8_t held[1 << 16];
static size_t held_count;

static void send_all(const void *data, size_t count)
{
    for (ssize_t sent; count; count -= sent, data = (const char *)data + sent) {
        if ((sent = write(answers, data, count)) < 0)
            _exit(EXIT_FAILURE);
    }
}

static void send_record(enum kind kind, uint64_t value)
{
    uint64_t record[] = {kind, value};
    send_all(record, sizeof record);
}

static void send_held(void)
{
    send_record(DATA, held_count);
    send_all(held, held_count);
    held_count = 0;
}

static void answer(enum kind kind)
{
    fflush(NULL); /* what the codec has printed */
    if (held_count)
        send_held();
    send_record(kind, 0);
}

static void emit(const uint8_t *bytes, uint32_t count)
{
    while (count--) {
        held[held_count++] = *bytes++;
        if (held_count == sizeof held)
            send_held();
    }
}

static void give(const int32_t *codes)
{
    emit((const uint8_t *)codes, setup.channels * sizeof *codes);
    samples++;
}

/* To want more than has come is to be done with the request before. */
static uint32_t take(uint8_t *bytes, uint32_t count)
{
    uint32_t taken = 0;
    for (; taken < count && !ended; unread--) {
        if (!unread) {
            answer(DONE);
            if (fread(&unread, sizeof unread, 1, requests) != 1)
                _exit(EXIT_SUCCESS); /* the stream was abandoned */
            if ((ended = !unread))
                break;
        }
        bytes[taken++] = (uint8_t)getc_unlocked(requests);
    }
    return taken;
}

static void on_crash(int number)
{
    send_record(CRASHED, samples);
    raise(number);
}

static void report_crashes(void)
{
    static char spare_stack[1 << 16]; /* the usual one may be what overflowed */
    static const int numbers[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};
    struct sigaction action = {.sa_handler = on_crash, .sa_flags = SA_ONSTACK | SA_RESETHAND};
    sigaltstack(&(stack_t){.ss_sp = spare_stack, .ss_size = sizeof spare_stack}, NULL);
    for (size_t n = 0; n < sizeof numbers / sizeof *numbers; n++)
        sigaction(numbers[n], &action, NULL);
}

static void say(const char *text) { emit((const uint8_t *)text, strlen(text) + 1); }

/* Those of the names that it defines, and then its block and its knob. */
static enum kind describe(void)
{
    const char *names[] = {"biohil_start", "biohil_push", "biohil_finish", "biohil_decode"};
    const struct biohil_knob *knob = dlsym(library, "biohil_knob");
    const int *lossless = dlsym(library, "biohil_lossless");
    const struct biohil_block *block = dlsym(library, "biohil_block");
    for (size_t n = 0; n < sizeof names / sizeof *names; n++) {
        if (dlsym(library, names[n]))
            say(names[n]);
    }
    if (lossless && *lossless)
        say("biohil_lossless");
    if (block) {
        char fields[48];
        snprintf(fields, sizeof fields, "%d %d %d", block->bits, block->is_signed, block->events);
        say("biohil_block");
        say(fields);
    }
    if (knob) {
        char ends[32];
        snprintf(ends, sizeof ends, "%d %d", knob->finest, knob->coarsest);
        say("biohil_knob");
        say(knob->name ? knob->name : "");
        say(ends);
    }
    return DONE;
}

static int32_t start_with(uint32_t bytes)
{
    int32_t (*start)(const struct biohil_setup *) = dlsym(library, "biohil_start");
    if (!(setup.workspace = malloc(bytes)))
        return BIOHIL_REFUSED;
    memset(setup.workspace, UNCLEARED, setup.workspace_bytes = bytes);
    return start(&setup);
}

static enum kind encode(void)
{
    void (*push)(const int32_t *) = dlsym(library, "biohil_push");
    void (*finish)(void) = dlsym(library, "biohil_finish");
    setup.emit = emit;
    uint32_t sample_bytes = setup.channels * sizeof(int32_t);
    int32_t *codes = malloc(sample_bytes), needed = start_with(FIRST_WORKSPACE_BYTES);
    if (needed > FIRST_WORKSPACE_BYTES)
        needed = start_with(needed);
    if (needed < 0 || (uint32_t)needed > setup.workspace_bytes)
        return REFUSED;
    for (; take((uint8_t *)codes, sample_bytes); samples++)
        push(codes);
    finish();
    return DONE;
}

static enum kind decode(void)
{
    int32_t (*run)(const struct biohil_setup *, biohil_take *, biohil_give *) =
        dlsym(library, "biohil_decode");
    if (run(&setup, take, give) < 0)
        return REFUSED;
    for (uint8_t padding; take(&padding, 1);)
        continue;
    return DONE;
}

static void read_setup(char **told, int count)
{
    struct biohil_param *params = calloc(count, sizeof *params);
    setup.codec = told[0];
    setup.bits = atoi(told[1]);
    setup.zero = atoi(told[2]);
    setup.channels = atoi(told[3]);
    setup.rate_millihertz = strtoul(told[4], NULL, 10);
    setup.params = params;
    for (int n = 5; n < count; n += 2)
        *params++ = (struct biohil_param){told[n], atoi(told[n + 1])};
}

int main(int count, char **arguments)
{
    answers = atoi(getenv("BIOHIL_ANSWERS"));
    requests = fdopen(dup(STDIN_FILENO), "rb");
    dup2(open("/dev/null", O_RDONLY), STDIN_FILENO); /* the codec must not read our requests */
    report_crashes();
    if (!(library = dlopen(arguments[1], RTLD_NOW))) {
        say(dlerror());
        answer(REFUSED);
    } else if (strcmp(arguments[2], "describe") == 0) {
        answer(describe());
    } else {
        read_setup(arguments + 3, count - 3);
        answer(strcmp(arguments[2], "encode") == 0 ? encode() : decode());
    }
    return EXIT_SUCCESS;
}
