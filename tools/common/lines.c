#include "tools/common/lines.h"

#include <string.h>

#include "tools/common/text.h"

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

bool tt_read_lines(const char *path, tt_line_reader *read, void *context, tt_error *error)
{
    tt_buffer text = {0};
    char *rest = tt_read_text(path, &text, error) ? (char *)text.data : NULL;
    for (unsigned number = 1; rest && *rest && !error->status; number++) {
        char *line = rest, *end = line + strcspn(line, "\r\n");
        rest = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
        *end = '\0';
        tt_error problem = {0};
        if (*(line = strip(line)) && !read(context, line, &problem))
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
