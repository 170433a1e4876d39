#include "tools/cli/lines.h"

#include <ctype.h>
#include <string.h>

#include "tools/cli/messages.h"
#include "tools/os/text.h"

/* Word processors and web pages leave no-break spaces. */
static size_t space_at(const char *text)
{
    return *text == ' ' || *text == '\t' ? 1 : !strncmp(text, "\xC2\xA0", 2) ? 2 : 0;
}

static char *skip_spaces(char *text)
{
    while (space_at(text))
        text += space_at(text);
    return text;
}

static char *strip(char *line)
{
    char *start = skip_spaces(line), *end = start, quote = '\0';
    for (char *at = start; *at && !(*at == '#' && !quote && (at == start || at > end));) {
        if (*at == quote || (!quote && (*at == '"' || *at == '\'') && strchr(at + 1, *at)))
            quote = (char)(quote ? '\0' : *at);
        if (space_at(at))
            at += space_at(at);
        else
            end = ++at;
    }
    *end = '\0';
    return start;
}

/* A warning for a line that may not mean what its author thinks, or NULL. It is no error, since the line may be meant.
 * Without the warning, a build with a wrong path would quietly run on the system's driver. */
static const char *warning_about(const char *line)
{
    for (const char *at = line; *at; at += tt_utf8_length((const uint8_t *)at)) {
        if (!tt_utf8_length((const uint8_t *)at))
            return "it is not UTF-8, and its bytes are taken as they are";
        if (!strncmp(at, "~/", 2) && at > line && strchr("=:\"", at[-1]))
            return "~ is not expanded here; write the whole path";
        if (*at == '$' && (isalpha((unsigned char)at[1]) || at[1] == '{' || at[1] == '(') && !strchr(at, '\''))
            return "$ is not expanded here; write the value, or put single quotes around a $ that is meant";
        if (!strncmp(at, "\xE2\x80\x9C", 3) || !strncmp(at, "\xE2\x80\x98", 3))
            return "curly quotes are taken as letters; only straight ones quote";
    }
    return NULL;
}

bool tt_read_lines(const char *path, tt_line_reader *read, void *context, tt_error *error)
{
    tt_buffer text = {0};
    char *rest = tt_read_text(path, &text, error) ? (char *)text.data : NULL;
    for (unsigned number = 1; rest && *rest && !error->status; number++) {
        char *line = rest, *end = line + strcspn(line, "\r\n");
        rest = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
        *end = '\0';
        tt_error problem = {0};
        const char *doubt = warning_about(line = strip(line));
        if (doubt)
            tt_tell("note: %s, line %u: %s", path, number, doubt);
        if (*line && !read(context, line, &problem))
            tt_fail(error, TT_BAD_FILE, "%s, line %u: %.900s", path, number, problem.message);
    }
    tt_buffer_free(&text);
    return !error->status;
}

char *tt_take_word(char **line, tt_error *error)
{
    char *word = skip_spaces(*line), *from = word, *to = word, quote = '\0';
    if (!*word)
        return NULL;
    for (; *from && (quote || !space_at(from)); from++) {
        if (*from == quote || (!quote && (*from == '"' || *from == '\'')))
            quote = (char)(quote ? '\0' : *from);
        else
            *to++ = *from;
    }
    *line = from + space_at(from);
    *to = '\0';
    return !quote || tt_fail(error, TT_BAD_FILE, "a quote is not closed") ? word : NULL;
}
