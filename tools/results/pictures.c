#include "tools/results/pictures.h"

#include <stdlib.h>

#include "tools/json/base64.h"
#include "tools/results/entries.h"

json_t *tt_picture_json(const tt_picture *picture, uint32_t frame, uint32_t window, tt_error *error)
{
    tt_buffer png = {0}, text = {0};
    json_t *json = NULL;
    if (tt_encode_png(picture, &png, error))
        tt_encode_base64(&text, png.data, png.size);
    if (!error->status && (!text.failed || tt_out_of_memory(error)))
        json = json_pack("{sI sI ss%}", "frame", (json_int_t)frame, "window", (json_int_t)window, "png", text.data,
                         text.size);
    tt_buffer_free(&png);
    tt_buffer_free(&text);
    return json;
}

bool tt_picture_from_json(tt_picture *picture, const json_t *json, tt_error *error)
{
    tt_buffer png = {0};
    *picture = (tt_picture){0};
    if (tt_decode_base64(&png, tt_json_text_at(json, "png")) ||
        tt_fail(error, TT_BAD_FILE, "a picture in a result is not base64"))
        tt_decode_png(picture, &png, "a picture in a result", error);
    tt_buffer_free(&png);
    return !error->status;
}

const json_t *tt_matching_picture(const json_t *entry, const json_t *picture)
{
    TT_FOR_EACH_JSON (each, tt_json_at(entry, "pictures"))
        if (tt_json_same_at(each, picture, "frame") && tt_json_same_at(each, picture, "window"))
            return each;
    return NULL;
}

tt_tolerance tt_tolerance_between(const json_t *a, const json_t *b)
{
    bool is_rewritten = tt_entry_was_turned_by(a, "shader") || tt_entry_was_turned_by(a, "native");
    return tt_usual_tolerance(tt_json_at(a, "gpu") && tt_json_same_at(a, b, "gpu.vendor_id") &&
                                  tt_json_same_at(a, b, "gpu.device_id") && tt_json_same_at(a, b, "gpu.driver"),
                              tt_json_same_at(a, b, "gpu") && tt_json_same_at(a, b, "transform") &&
                                  tt_json_same_at(a, b, "strategy") &&
                                  (!is_rewritten || tt_json_same_at(a, b, "turning_revision")));
}

json_t *tt_verdict_json(const tt_picture_verdict *verdict, uint32_t frame, uint32_t window)
{
    const tt_unlikeness *found = &verdict->unlikeness;
    json_t *json = json_pack("{sI sI sb ss ss sf sI sf}", "frame", (json_int_t)frame, "window", (json_int_t)window,
                             "matches", verdict->matches, "rule", verdict->tolerance.by_eye ? "eye" : "count",
                             "finding", verdict->finding, "percent_off", verdict->percent_off, "levels",
                             (json_int_t)verdict->tolerance.levels, "allowed_percent", verdict->tolerance.percent);
    return !verdict->tolerance.by_eye ? json
                                      : tt_json_add(json, "{so sI so so}", "blurred", tt_json_ms(found->blurred),
                                                    "streak", (json_int_t)found->streak, "shift",
                                                    tt_json_ms(found->shift), "tint", tt_json_ms(found->tint));
}

bool tt_judge_pair(tt_judged_pair *pair, const json_t *before, const json_t *after, tt_tolerance tolerance,
                   tt_error *error)
{
    *pair = (tt_judged_pair){0};
    return tt_picture_from_json(&pair->before, before, error) && tt_picture_from_json(&pair->after, after, error) &&
           tt_judge_pictures(&pair->verdict, &pair->before, &pair->after, tolerance, error) &&
           tt_difference_picture(&pair->difference, &pair->before, &pair->after, tolerance.levels, error);
}

void tt_judged_pair_free(tt_judged_pair *pair)
{
    free(pair->before.pixels);
    free(pair->after.pixels);
    free(pair->difference.pixels);
}
