#include "tools/cli/options.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void print_help(const tt_usage *usage)
{
    printf("Usage: turntable %s %s\n\n%s\n\nOptions:\n", usage->command, usage->synopsis, usage->description);
    for (const tt_option *option = usage->options; option->name; option++) {
        char start[80];
        snprintf(start, sizeof start, "%s%s%s %s", option->alias ? option->alias : "", option->alias ? ", " : "",
                 option->name, option->takes ? option->takes : "");
        printf("  %-25s  %s\n", start, option->help);
    }
    printf("  %-25s  %s\n", "-h, --help", "Print this");
}

static bool is_named(const char *name, const char *argument, size_t length)
{
    return name && strlen(name) == length && !strncmp(name, argument, length);
}

/* Names are never abbreviated, so that a new option cannot break a script. */
static bool take_option(const tt_usage *usage, char ***at, tt_error *error)
{
    char *argument = **at;
    size_t length = strcspn(argument, "=");
    const tt_option *option = usage->options;
    while (option->name && !is_named(option->name, argument, length) && !is_named(option->alias, argument, length))
        option++;
    if (!option->name)
        return tt_fail(error, TT_BAD_USAGE, "unknown option '%.*s'; `turntable %s --help` lists the options",
                       (int)length, argument, usage->command);
    if (option->flag) {
        *option->flag = true;
        return !argument[length] || tt_fail(error, TT_BAD_USAGE, "%s takes no value", option->name);
    }
    char *value = argument[length] ? argument + length + 1 : *++*at;
    if (!value || !*value)
        return tt_fail(error, TT_BAD_USAGE, "%.*s needs a value: %s", (int)length, argument, option->takes);
    if (option->values)
        return TT_APPEND(option->values, value) || tt_out_of_memory(error);
    *option->value = value;
    return true;
}

bool tt_parse_options(const tt_usage *usage, char **arguments, tt_error *error)
{
    size_t count = 0;
    bool in_options = true;
    for (char **at = arguments; *at; at++) {
        if (!in_options || (*at)[0] != '-' || !(*at)[1]) {
            arguments[count++] = *at;
            in_options &= !usage->operands_end_options;
        } else if (!strcmp(*at, "--")) {
            in_options = false;
        } else if (!strcmp(*at, "--help") || !strcmp(*at, "-h")) {
            print_help(usage);
            return false;
        } else if (!take_option(usage, &at, error)) {
            return false;
        }
    }
    if (count > usage->operands.most)
        return tt_fail(error, TT_BAD_USAGE, "unexpected argument '%s'; usage: turntable %s %s",
                       arguments[usage->operands.most], usage->command, usage->synopsis);
    arguments[count] = NULL;
    return count >= usage->operands.least ||
           tt_fail(error, TT_BAD_USAGE, "an argument is missing; usage: turntable %s %s", usage->command,
                   usage->synopsis);
}

bool tt_parse_count(const char *option, const char *text, uint32_t least, uint32_t *count, tt_error *error)
{
    if (!text)
        return true;
    char *end;
    unsigned long long value = strtoull(text, &end, 10);
    if (!isdigit((unsigned char)*text) || *end || value < least || value > INT32_MAX)
        return tt_fail(error, TT_BAD_USAGE, "%s takes a whole number from %u up, not '%s'", option, least, text);
    *count = (uint32_t)value;
    return true;
}

bool tt_parse_number(const char *option, const char *text, double least, double most, double *number, tt_error *error)
{
    if (!text)
        return true;
    char *end;
    double value = strtod(text, &end);
    if (end == text || *end || !(value >= least && value <= most))
        return tt_fail(error, TT_BAD_USAGE, "%s takes a number from %g to %g, not '%s'", option, least, most, text);
    *number = value;
    return true;
}

bool tt_parse_choice(const char *option, const char *text, const char *const *names, unsigned count, unsigned *index,
                     tt_error *error)
{
    char all[256] = "";
    for (unsigned i = 0; text && i < count; i++) {
        if (!strcmp(text, names[i])) {
            *index = i;
            return true;
        }
        snprintf(all + strlen(all), sizeof all - strlen(all), "%s%s",
                 !i              ? ""
                 : i + 1 < count ? ", "
                                 : " or ",
                 names[i]);
    }
    return !text || tt_fail(error, TT_BAD_USAGE, "%s takes %s, not '%s'", option, all, text);
}
