/* SPDX-License-Identifier: MIT */
/* The step's index and the thrift's grade that come nearest a block's allowance. */
#include "codec/beat/steps.h"

#define LAST_INDEX (BEAT_STEP_COUNT - 1)

/* The rungs from 0 up are the grades of `index`. */
static struct choice choice_at(int index, int rung)
{
    int beyond = rung < 0 ? -rung : most(rung - (BEAT_THRIFTS - 1), 0);
    int steps = quotient(beyond + BEAT_GRADES_PER_STEP - 1, BEAT_GRADES_PER_STEP);
    if (rung < 0)
        steps = -steps;
    return (struct choice){index + steps, rung - BEAT_GRADES_PER_STEP * steps};
}

/* All choices stand on one ladder, and each trial's error says how many rungs to move. */
struct choice search_by_errors(struct blocks *state, struct lead *lead, struct span block)
{
    int64_t allowance = lead->aim.allowance;
    int index = lead->step_index, rung = lead->aim.grade, found = 0, trials = 0, fall = 1;
    int rise = least(BEAT_MAX_STEP_RISE, LAST_INDEX - index);
    int safe = -BEAT_GRADES_PER_STEP * index - 1; /* these two rungs are just off the ladder */
    int unsafe = BEAT_THRIFTS + BEAT_GRADES_PER_STEP * rise;
    while (unsafe - safe > 1 && !(found && trials >= BEAT_ENOUGH_TRIALS)) {
        rung = least(most(rung, safe + 1), unsafe - 1);
        int64_t error = squared_error(state, lead, block, choice_at(index, rung));
        int move = ratio_of(2 * BEAT_RUNGS_PER_E * (allowance - error), allowance + error + 1);
        trials++;
        if (error > allowance) {
            unsafe = rung;
            rung += least(move, -fall);
            fall *= trials > 1 && !found ? 2 : 1;
            continue;
        }
        found = 1;
        safe = rung;
        rung += move;
        if (!move)
            break;
    }
    return found ? choice_at(index, safe) : (struct choice){0, 0};
}

static int holds(struct blocks *state, struct lead *lead, struct span block, int index, int grade)
{
    return squared_error(state, lead, block, (struct choice){index, grade}) <= lead->aim.allowance;
}

/* That of version 1, which takes about twice the trials. */
struct choice search_by_halves(struct blocks *state, struct lead *lead, struct span block)
{
    int index = lead->step_index, failed = index, grade = 0;
    if (holds(state, lead, block, index, 0)) {
        int highest = least(index + BEAT_MAX_STEP_RISE, LAST_INDEX);
        while (index < highest && holds(state, lead, block, index, BEAT_THRIFTS - 1) &&
               holds(state, lead, block, index + 1, 0))
            index++;
    } else {
        for (int fall = 1; (index = most(failed - fall, 0)); fall *= 2) {
            if (holds(state, lead, block, index, 0))
                break;
            failed = index;
        }
        while (failed - index > 1) {
            int middle = (index + failed) >> 1;
            if (holds(state, lead, block, middle, 0))
                index = middle;
            else
                failed = middle;
        }
    }
    for (int more = BEAT_THRIFTS / 2; more; more >>= 1)
        grade += holds(state, lead, block, index, grade + more) ? more : 0;
    return (struct choice){index, grade};
}
