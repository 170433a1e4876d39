/* State outlives its pass. So what was set for one turn is set again for the next, and so is what an added pass
 * has disturbed. */
#include <xxhash.h>

#include "rotate/body.h"

static void hash_state(void *hash, const uint64_t *values, size_t count)
{
    *(uint64_t *)hash = XXH3_64bits_withSeed(values, count * sizeof *values, *(uint64_t *)hash);
}

static bool is_oriented(TT_UNUSED void *context, tt_command_id command)
{
    return tt_class_of(command) == TT_CLASS_ORIENTED_STATE;
}

static bool binds_sets(TT_UNUSED void *context, tt_command_id command)
{
    return tt_binds_sets(command);
}

/* Shaders are left out: they are bound again at the next draw. */
static bool sets_plain_state(TT_UNUSED void *context, tt_command_id command)
{
    return tt_class_of(command) == TT_CLASS_STATE || is_oriented(NULL, command) || tt_binds_sets(command);
}

static void drop_overridden_calls(tt_body *body, tt_state_log *log)
{
    tt_decoder decoder = {0};
    tt_map later = {0};
    size_t first_kept = log->records.count;
    for (size_t i = log->records.count; i-- > 0 && !tt_failed(body->rotator);) {
        tt_record record = log->records.items[i];
        uint64_t hash = record.command;
        tt_arena_reset(&decoder.arena);
        void *arguments = tt_decode(&decoder, &record, body->rotator->stage.error);
        if (arguments)
            tt_visit_accesses(&(tt_access_visitor){&hash, .on_state = hash_state}, record.command, arguments);
        if (!tt_map_get(&later, hash) && tt_map_put(body->rotator->stage.error, &later, hash, 1))
            log->records.items[--first_kept] = record;
    }
    log->records.count -= first_kept;
    if (first_kept)
        memmove(log->records.items, log->records.items + first_kept, log->records.count * sizeof(tt_record));
    tt_map_free(&later, NULL);
    tt_arena_free(&decoder.arena);
}

static void repeat_state(tt_body *body, tt_state_log *log, bool (*is_logged)(void *, tt_command_id))
{
    tt_call_filter filter = {0};
    tt_make_filter(&filter, is_logged, NULL);
    TT_FOR_EACH_CALL_OF (&filter, record, log->read_up_to, (size_t)(body->position - log->read_up_to),
                         body->rotator->stage.error)
        if (is_logged(NULL, record.command) && !TT_ADD(body->rotator->stage.error, &log->records, record))
            return;
    log->read_up_to = body->position;
    drop_overridden_calls(body, log);
    TT_FOR_EACH (each, &log->records) {
        tt_set_bind bind;
        void *pushed = tt_binds_sets(each->command) ? tt_rewrite_decode(&body->rotator->stage, each) : NULL;
        if (is_oriented(NULL, each->command))
            tt_set_oriented_state(body, each);
        else if (pushed && tt_read_set_bind(each->command, pushed, &bind) &&
                 tt_redirect_inputs(body->rotator, bind.write_count, bind.writes))
            tt_encode(&body->out, each->command, pushed);
        else
            tt_encoder_copy(&body->out, each);
    }
    body->must_bind = true;
}

void tt_change_pass_turn(tt_body *body, uint32_t pass_turn)
{
    if (pass_turn == body->pass_turn)
        return;
    body->pass_turn = pass_turn;
    body->must_bind = true;
    if (tt_is_on(body->rotator, TT_PART_REPEATED_STATE))
        repeat_state(body, &body->oriented_state, is_oriented);
}

void tt_restore_state(tt_body *body)
{
    body->must_bind = true;
    if (body->position)
        repeat_state(body, &body->all_state,
                     tt_is_on(body->rotator, TT_PART_RESTORED_STATE) ? sets_plain_state : binds_sets);
}
