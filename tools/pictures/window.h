/* A window that shows pictures. SDL2 is loaded only when one is opened, so the program runs where that is missing. */
#pragma once

#include "tools/pictures/picture.h"

typedef struct tt_window tt_window;

tt_window *tt_window_open(const char *title, tt_error *error);

/* Sets `closed` if the user has closed the window. */
bool tt_window_show(tt_window *window, const tt_picture *picture, bool *closed, tt_error *error);
void tt_window_close(tt_window *self);
