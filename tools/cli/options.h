/* Command lines. One table for each command gives both its parser and its help. */
#pragma once

#include "format/util/buffer.h"
#include "format/util/error.h"

typedef TT_ARRAY(char *) tt_strings;

/* Exactly one of `flag`, `value` and `values` is set. */
typedef struct {
    const char *name;  /* with its dashes */
    const char *takes; /* what the value is called, or NULL for a flag */
    const char *help;
    bool *flag;
    const char **value;
    tt_strings *values; /* for an option that may be repeated; the caller frees the array */
    const char *alias;
} tt_option;

#define TT_JSON_OPTION(path) \
    { \
        "--json", "FILE", "Write the result for scripts; - is standard output", .value = (path) \
    }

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

/* Each leaves its result alone if `text` is NULL. */
bool tt_parse_count(const char *option, const char *text, uint32_t least, uint32_t *count, tt_error *error);
bool tt_parse_number(const char *option, const char *text, double least, double most, double *number, tt_error *error);

/* One of `count` names, by its index. */
bool tt_parse_choice(const char *option, const char *text, const char *const *names, unsigned count, unsigned *index,
                     tt_error *error);
