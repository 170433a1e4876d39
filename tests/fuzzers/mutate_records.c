/* Changes a list of records, or the body in one of them, a whole record at a time. */
#include "tests/fuzzers/fuzzer.h"

#define LONGEST_SPLICE 6

static size_t count_records(tt_cursor in)
{
    size_t count = 0;
    for (tt_record record; tt_take_record(&in, &record);)
        count++;
    return count;
}

/* Takes that many records, or all that are whole, and returns their bytes. */
static tt_cursor take_records(tt_cursor *in, size_t count)
{
    tt_cursor taken = {in->at, in->at, false}, rest = *in;
    for (tt_record record; count && tt_take_record(&rest, &record); count--)
        taken.end = rest.at;
    in->at = taken.end;
    return taken;
}

/* The index of a record. Each command is as likely as any other, however many records it has. */
static size_t roll_by_command(dice *d, tt_cursor in)
{
    uint64_t salt = roll_bits(d), best = 0;
    size_t chosen = 0, seen = 0;
    tt_record record;
    for (size_t i = 0; tt_take_record(&in, &record); i++) {
        uint64_t rank = roll_bits(&(dice){salt + record.command});
        seen = rank > best ? 0 : seen;
        best = TT_MAX(best, rank);
        chosen = rank == best && !roll(d, ++seen) ? i : chosen;
    }
    return chosen;
}

static tt_cursor roll_records(dice *d, tt_cursor in, size_t count)
{
    take_records(&in, roll_by_command(d, in));
    return take_records(&in, count);
}

static void put(tt_encoder *out, tt_cursor bytes)
{
    tt_buffer_append(&out->out, bytes.at, tt_remaining(&bytes));
}

/* The body of some ttRecordCommands in the list, and how many records stand before that. */
static const tt_ttRecordCommands *roll_body(dice *d, tt_cursor in, tt_decoder *decoder, size_t *index)
{
    tt_record record, chosen;
    size_t seen = 0;
    for (size_t i = 0; tt_take_record(&in, &record); i++) {
        if (record.command == TT_ttRecordCommands && !roll(d, ++seen)) {
            chosen = record;
            *index = i;
        }
    }
    return seen ? tt_decode(decoder, &chosen, &(tt_error){0}) : NULL;
}

static void change_bytes(tt_cursor bytes, tt_encoder *out)
{
    size_t size = tt_remaining(&bytes);
    uint8_t *at = tt_buffer_reserve(&out->out, size + 16);
    put(out, bytes);
    if (at && size)
        out->out.size += LLVMFuzzerMutate(at, size, size + 16) - size;
}

static void change_one(dice *d, tt_cursor all, tt_cursor *rest, bool in_body, tt_encoder *out)
{
    size_t way = roll(d, 20);
    if (way < 2) {
        take_records(rest, roll(d, 3) ? 1 : roll(d, 2 * LONGEST_SPLICE));
        return;
    }
    if (way < 4) {
        invent_call(d, in_body, out);
        return;
    }
    /* A copy of another record is changed too, to become a second object, for one. */
    tt_cursor chosen = way < 8 ? roll_records(d, all, 1) : take_records(rest, 1);
    tt_record record;
    if (way < 6) {
        put(out, chosen);
    } else if (way == 8) {
        put(out, take_records(rest, 1 + roll(d, LONGEST_SPLICE)));
        put(out, chosen);
    } else if (way == 9 && !roll(d, 2)) {
        change_bytes(chosen, out);
    } else if (tt_take_record(&chosen, &record)) {
        mutate_call(d, &record, out);
    }
}

/* With a `donor`, the change is to insert some of its records. */
static void change_list(dice *d, tt_cursor all, const tt_cursor *donor, bool in_body, tt_encoder *out)
{
    tt_cursor rest = all;
    tt_decoder decoder = {0};
    size_t index, unused;
    const tt_ttRecordCommands *body = in_body || roll(d, 5) > 1 ? NULL : roll_body(d, all, &decoder, &index);
    const tt_ttRecordCommands *given = body && donor ? roll_body(d, *donor, &decoder, &unused) : NULL;
    put(out, take_records(&rest, body         ? index
                                 : roll(d, 2) ? roll_by_command(d, all)
                                              : roll(d, count_records(all) + 1)));
    if (body) {
        tt_encoder calls = {0};
        tt_cursor given_calls = given ? tt_cursor_over(given->pBody, given->bodySize) : (tt_cursor){0};
        change_list(d, tt_cursor_over(body->pBody, body->bodySize), given ? &given_calls : NULL, true, &calls);
        take_records(&rest, 1);
        TT_ENCODE(out, ttRecordCommands, body->commandBuffer,
                  (uint32_t)count_records(tt_cursor_over(calls.out.data, calls.out.size)), calls.out.size,
                  calls.out.data);
        tt_buffer_free(&calls.out);
    } else if (donor) {
        put(out, roll_records(d, *donor, 1 + roll(d, LONGEST_SPLICE)));
    } else {
        change_one(d, all, &rest, in_body, out);
    }
    put(out, rest);
    tt_arena_free(&decoder.arena);
}

static tt_buffer changed_input(dice *d, const uint8_t *data, size_t size, const tt_cursor *donor)
{
    tt_encoder out = {0};
    tt_buffer_append(&out.out, data, CHOICES_SIZE);
    change_list(d, tt_cursor_over(data + CHOICES_SIZE, size - CHOICES_SIZE), donor, false, &out);
    return out.out;
}

size_t mutate_records(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    dice d = {seed};
    if (size <= CHOICES_SIZE)
        return LLVMFuzzerMutate(data, size, max_size);
    if (!roll(&d, 8)) {
        data[roll(&d, CHOICES_SIZE)] = (uint8_t)roll_bits(&d);
        return size;
    }
    tt_buffer changed = changed_input(&d, data, size, NULL);
    return adopt_input(data, size, max_size, &changed);
}

size_t LLVMFuzzerCustomCrossOver(const uint8_t *first, size_t first_size, const uint8_t *second, size_t second_size,
                                 uint8_t *out, size_t max_size, unsigned seed)
{
    if (first_size < CHOICES_SIZE || second_size < CHOICES_SIZE)
        return 0;
    tt_cursor donor = tt_cursor_over(second + CHOICES_SIZE, second_size - CHOICES_SIZE);
    tt_buffer changed = changed_input(&(dice){seed}, first, first_size, &donor);
    return adopt_input(out, 0, max_size, &changed);
}
