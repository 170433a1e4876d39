#include "tools/cli/options.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "tools/cli/frame_choice.h"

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

static bool take_value(const tt_option *option, const char *text, tt_error *error)
{
    char *end;
    double value = strtod(text, &end);
    if (option->count && (text[strspn(text, "0123456789")] || value < option->least || value > INT32_MAX))
        return tt_fail(error, TT_BAD_USAGE, "%s takes a whole number from %g up, not '%s'", option->name, option->least,
                       text);
    if (option->number && (*end || !(value >= option->least && value <= option->most)))
        return tt_fail(error, TT_BAD_USAGE, "%s takes a number from %g to %g, not '%s'", option->name, option->least,
                       option->most, text);
    if (option->value)
        *option->value = text;
    if (option->count)
        *option->count = (uint32_t)value;
    if (option->number)
        *option->number = value;
    if (option->frame_list)
        option->frame_list->count = 0;
    return (!option->choice ||
            tt_parse_choice(option->name, text, option->choices, option->choice_count, option->choice, error)) &&
           (!option->frames || tt_check_frame_choice(text, option->frames == TT_ONE_RANGE, error)) &&
           (!option->frame_list || tt_parse_frame_list(text, option->frame_list, error));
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
    return take_value(option, value, error);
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
    if (count < usage->operands.least)
        return tt_fail_without(usage, "an argument", error);
    for (const tt_option *option = usage->options; option->name; option++)
        if (option->is_required && !*option->value)
            return tt_fail_without(usage, option->alias ? option->alias : option->name, error);
    return true;
}

void tt_free_options(const tt_usage *usage)
{
    for (const tt_option *option = usage->options; option->name; option++)
        free(option->values ? (void *)option->values->items : option->frame_list ? option->frame_list->items : NULL);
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
