/* Command lines. One table for each command gives both its parser and its help. */
#pragma once

#include "format/util/frame_list.h"

typedef TT_ARRAY(char *) tt_strings;

/* It is a flag, or has `values`, or else fills in each of the other pointers that is set. */
typedef struct {
    const char *name;  /* with its dashes */
    const char *takes; /* what the value is called, or NULL for a flag */
    const char *help;
    bool *flag;
    const char **value;
    tt_strings *values; /* for an option that may be repeated */
    const char *alias;
    bool is_required; /* its `value` */
    unsigned *choice; /* an index into `choices` */
    const char *const *choices;
    unsigned choice_count;
    uint32_t *count; /* from `least` up */
    double *number;  /* from `least` to `most` */
    double least, most;
    tt_frame_list *frame_list;
    enum { TT_ONE_RANGE = 1, TT_MANY_RANGES } frames; /* `value` is for frame_choice.h, once the trace is open */
} tt_option;

#define TT_CHOICE(index, names) .choice = (index), .choices = (names), .choice_count = TT_COUNT(names)

#define TT_JSON_OPTION(path) \
    ((tt_option){"--json", "FILE", "Write the result for scripts; - is standard output", .value = (path)})

typedef struct {
    const char *command;
    const char *synopsis; /* what follows the command */
    const char *description;
    const tt_option *options; /* ended by one with no name */
    struct {
        size_t least, most;
    } operands;
    bool operands_end_options; /* the first operand and all after it belong to another program */
} tt_usage;

/* Moves the operands to the front of `arguments`, and ends them with NULL.
 * False with no error if help was asked for and printed. */
bool tt_parse_options(const tt_usage *usage, char **arguments, tt_error *error);

/* The error for an option that has to be given. */
#define tt_fail_without(usage, option, error) \
    tt_fail(error, TT_BAD_USAGE, "%s is missing; usage: turntable %s %s", option, (usage)->command, (usage)->synopsis)

/* Frees the lists that parsing has filled. */
void tt_free_options(const tt_usage *usage);

/* One of `count` names, by its index. It leaves `index` alone if `text` is NULL. */
bool tt_parse_choice(const char *option, const char *text, const char *const *names, unsigned count, unsigned *index,
                     tt_error *error);
