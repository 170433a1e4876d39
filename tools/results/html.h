/* Pages that need no server, and run no script. */
#pragma once

#include <stdio.h>

#include "tools/common/picture.h"

/* Safe in the content and in the quoted attributes of HTML and XML. */
void tt_put_markup_text(FILE *out, const char *text);

/* Like fprintf, but each %s is put as such text. It knows only %s, %% and conversions of a double. */
void tt_markup(FILE *out, const char *format, ...) TT_PRINTF(2);

void tt_begin_page(FILE *out, const char *title);

void tt_put_figure(FILE *out, const tt_picture *picture, const char *caption, tt_error *error);
