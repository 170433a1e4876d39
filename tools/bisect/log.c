/* The log from which a search resumes. It is JSON Lines: a signature, a line for each step, and a last line once the
 * search has ended. */
#include <errno.h>
#include <inttypes.h>
#include <unistd.h>

#include "tools/bisect/search.h"
#include "tools/os/text.h"

const char *const tt_build_verdict_names[3] = {"good", "bad", "skip"};

static void put_line(tt_search *search, json_t *line)
{
    json_dumpf(line, search->log, 0);
    fputc('\n', search->log);
    fflush(search->log);
    json_decref(line);
}

static bool is_step(const json_t *json)
{
    for (tt_build_verdict each = TT_GOOD; each <= TT_SKIP; each++)
        if (!strcmp(tt_json_text_at(json, "verdict"), tt_build_verdict_names[each]))
            return json_is_string(tt_json_at(json, "build"));
    return false;
}

/* Returns the number of a damaged line, or 0. A line that a kill cut short, which is the last of its run, is not
 * damage. */
static unsigned read_steps(tt_search *search, char *text, const char *signature)
{
    bool is_own = false;
    unsigned damaged = 0, number = 1;
    for (const char *line; !damaged && (line = strsep(&text, "\n")); number++) {
        json_t *json = json_loads(line, 0, NULL);
        bool starts = tt_json_at(json, "search"), forgets = tt_json_at(json, "finished") || tt_json_at(json, "forget");
        bool is_cut = !json && *line == '{' && (!text || !strncmp(text, "{\"search\"", strlen("{\"search\"")));
        if (starts)
            is_own = !strcmp(tt_json_text_at(json, "search"), signature);
        if (forgets || (starts && !(is_own && json_is_true(tt_json_at(json, "resumes")))))
            json_array_clear(search->steps);
        else if (is_own && is_step(json))
            json_array_append(search->steps, json);
        else if (*line && !is_cut && !starts && !is_step(json))
            damaged = number;
        json_decref(json);
    }
    return damaged;
}

bool tt_open_log(tt_search *search, uint64_t signature, tt_error *error)
{
    tt_path path = tt_format_path("%s/log.jsonl", search->folder), own = tt_format_path("%016" PRIx64, signature);
    tt_buffer text = {0};
    bool has_log = access(path.text, F_OK) == 0 && tt_read_text(path.text, &text, error);
    bool is_cut = has_log && text.size && text.data[text.size - 1] != '\n';
    unsigned damaged = has_log ? read_steps(search, (char *)text.data, own.text) : 0;
    tt_buffer_free(&text);
    if (damaged)
        tt_fail(error, TT_BAD_FILE, "%s is damaged in line %u; remove it to start the search anew", path.text, damaged);
    if (error->status)
        return false;
    if (!(search->log = fopen(path.text, "ae")))
        return tt_fail(error, TT_BAD_FILE, "cannot write %s: %s", path.text, strerror(errno));
    if (is_cut)
        fputc('\n', search->log);
    if (json_array_size(search->steps))
        tt_tell("going on after the %zu steps in %s", json_array_size(search->steps), path.text);
    put_line(search, json_pack("{ss sb}", "search", own.text, "resumes", json_array_size(search->steps) > 0));
    return true;
}

void tt_log_step(tt_search *search, const char *build, const char *verdict, const char *detail)
{
    json_t *step =
        json_pack("{so ss so}", "build", tt_json_text(build), "verdict", verdict, "detail", tt_json_text(detail));
    tt_tell("%s is %s: %s", build, strcmp(verdict, tt_build_verdict_names[TT_SKIP]) ? verdict : "skipped", detail);
    json_array_append(search->steps, step);
    put_line(search, step);
}

const json_t *tt_logged_step(const tt_search *search, const char *build)
{
    TT_FOR_EACH_JSON (step, search->steps)
        if (!strcmp(tt_json_text_at(step, "build"), build))
            return step;
    return NULL;
}

void tt_forget_steps(tt_search *search)
{
    json_array_clear(search->steps);
    put_line(search, json_pack("{sb}", "forget", true));
}

void tt_close_log(tt_search *search, bool is_finished)
{
    if (search->log && is_finished)
        put_line(search, json_pack("{sb}", "finished", true));
    if (search->log)
        fclose(search->log);
}

void tt_add_other_step(json_t *other_steps, json_t *step, const tt_build *from, const tt_build *to)
{
    tt_json_add(step, "{so so}", "from", tt_json_text(from->label), "to", tt_json_text(to->label));
    json_array_append_new(other_steps, step);
}
