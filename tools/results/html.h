/* Pages that need no server, and run no script. */
#pragma once

#include <stdio.h>

#include "tools/pictures/picture.h"

/* Like fprintf, but each %s is made safe for the content and the quoted attributes of HTML and XML. It knows only %s,
 * %% and conversions of a double. */
void tt_markup(FILE *out, const char *format, ...) TT_PRINTF(2);

void tt_begin_page(FILE *out, const char *title);

void tt_put_figure(FILE *out, const tt_picture *picture, const char *caption, tt_error *error);
