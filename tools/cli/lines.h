/* Lists that users type, with one thing on each line. */
#pragma once

#include "format/util/error.h"

typedef bool tt_line_reader(void *context, char *line, tt_error *error);

/* Gives each line that is not empty to `read`, without its comment or the spaces around it. A comment starts with a #
 * at the start of a word, outside quotes. Errors and warnings get the file's name and the line's number. */
bool tt_read_lines(const char *path, tt_line_reader *read, void *context, tt_error *error);

/* Cuts the next word off a line, and takes its quotes away. NULL at the end, or with an error if a quote is open. */
char *tt_take_word(char **line, tt_error *error);
