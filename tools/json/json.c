#include "tools/json/json.h"

#include <math.h>
#include <string.h>
#include <sys/stat.h>

#include "tools/os/memory.h"
#include "tools/os/output.h"
#include "tools/os/text.h"

#define LARGE_FILE (256 << 20) /* the most that tt_read_text takes */

json_t *tt_json_text(const char *text)
{
    json_t *valid = text ? json_string(text) : json_null();
    if (valid)
        return valid;
    tt_buffer clean = {0};
    for (const uint8_t *at = (const uint8_t *)text; *at;) {
        size_t length = tt_utf8_length(at);
        tt_buffer_append(&clean, length ? (const void *)at : "\xEF\xBF\xBD", length ? length : 3);
        at += length ? length : 1;
    }
    if (clean.failed)
        tt_mark_allocation_failed();
    valid = json_stringn((const char *)clean.data, clean.size);
    tt_buffer_free(&clean);
    return valid;
}

json_t *tt_json_notes(const tt_notes *notes)
{
    json_t *list = json_array();
    if (notes->failed)
        tt_mark_allocation_failed();
    TT_FOR_EACH (note, notes)
        json_array_append_new(list, tt_json_text(*note));
    return list;
}

json_t *tt_json_ms(double milliseconds)
{
    return isfinite(milliseconds) ? json_real(round(milliseconds * 1e6) / 1e6) : json_null();
}

json_t *tt_json_add(json_t *to, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    (json_is_array(to) ? json_array_append_new : json_object_update_new)(to, json_vpack_ex(NULL, 0, format, arguments));
    va_end(arguments);
    return to;
}

json_t *tt_json_result(const char *kind)
{
    return json_pack("{si ss}", "schema", TT_JSON_SCHEMA, "kind", kind);
}

bool tt_write_json(const json_t *root, const char *path, tt_error *error)
{
    tt_output output;
    if (!path || !tt_check_allocations(error) || !tt_output_open(&output, path, error))
        return !path;
    if (!root || (json_dumpf(root, output.file, JSON_INDENT(1) | JSON_REAL_PRECISION(12)) != 0 && !ferror(output.file)))
        tt_out_of_memory(error);
    fputc('\n', output.file);
    return tt_output_close(&output, error);
}

bool tt_give_json(json_t *root, const char *path, tt_error *error)
{
    bool written = tt_write_json(root, path, error);
    json_decref(root);
    return written;
}

/* The pictures of a farm's jobs can add up to more than any text that a person wrote. Such a file is our own, and so in
 * UTF-8, and is parsed as it is read. */
static json_t *parse_file(const char *path, json_error_t *problem, tt_error *error)
{
    struct stat status;
    if (stat(path, &status) == 0 && S_ISREG(status.st_mode) && status.st_size > LARGE_FILE)
        return json_load_file(path, 0, problem);
    tt_buffer text = {0};
    json_t *root = tt_read_text(path, &text, error) ? json_loadb((const char *)text.data, text.size, 0, problem) : NULL;
    tt_buffer_free(&text);
    return root;
}

json_t *tt_read_json(const char *path, const char *kind, tt_error *error)
{
    json_error_t problem;
    json_t *root = parse_file(path, &problem, error);
    const char *found = json_string_value(json_object_get(root, "kind"));
    json_int_t schema = json_integer_value(json_object_get(root, "schema"));
    if (tt_check_allocations(error) && !root && !error->status)
        tt_fail(error, TT_BAD_FILE, "%s, line %d: not JSON: %s", path, problem.line, problem.text);
    else if (!found || schema < 1 || (kind && strcmp(found, kind) != 0))
        tt_fail(error, TT_BAD_FILE, "%s is not what `turntable %s --json` writes", path, kind ? kind : "...");
    else if (schema > TT_JSON_SCHEMA)
        tt_fail(error, TT_BAD_FILE, "%s has schema %lld, and this Turntable reads up to %d: use a newer one", path,
                (long long)schema, TT_JSON_SCHEMA);
    if (!error->status)
        return root;
    json_decref(root);
    return NULL;
}

FILE *tt_text_stream(const char *json_path)
{
    return json_path && !strcmp(json_path, "-") ? stderr : stdout;
}

json_t *tt_json_at(const json_t *root, const char *path)
{
    for (size_t length; root && *path; path += length + (path[length] == '.')) {
        length = strcspn(path, ".");
        root =
            json_is_array(root) ? json_array_get(root, strtoul(path, NULL, 10)) : json_object_getn(root, path, length);
    }
    return (json_t *)root;
}

double tt_json_number_at(const json_t *root, const char *path)
{
    return json_number_value(tt_json_at(root, path));
}

const char *tt_json_text_at(const json_t *root, const char *path)
{
    const char *text = json_string_value(tt_json_at(root, path));
    return text ? text : "";
}

bool tt_json_same_at(const json_t *a, const json_t *b, const char *path)
{
    const json_t *first = tt_json_at(a, path), *second = tt_json_at(b, path);
    return first == second || json_equal(first, second);
}

bool tt_json_all_same_at(const json_t *list, const char *path)
{
    TT_FOR_EACH_JSON (element, list)
        if (!tt_json_same_at(element, json_array_get(list, 0), path))
            return false;
    return true;
}

json_t *tt_json_groups(const json_t *list, const char *path)
{
    json_t *groups = json_object();
    TT_FOR_EACH_JSON (element, list) {
        const char *name = tt_json_text_at(element, path);
        if (!json_object_get(groups, name))
            json_object_set_new(groups, name, json_array());
        json_array_append(json_object_get(groups, name), element);
    }
    return groups;
}
