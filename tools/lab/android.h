/* Recording a game on a phone. */
#pragma once

#include "tools/capture/marks.h"
#include "tools/lab/lab.h"

typedef struct {
    const tt_lab *lab;
    const char *device, *package;
    const char *layer;             /* or NULL for the installed one */
    const char *track, *reference; /* the layer's settings, or NULL */
    const char *targets;           /* the file for the layer's setting of that name */
    tt_marks *marks;
    double seconds; /* 0 to go on until the game ends or Ctrl-C */
} tt_phone_capture;

/* Installs the layer, runs the game, and puts the phone's settings back. The traces of the game's processes arrive as
 * files whose paths start with `prefix`, each with its status file. */
bool tt_capture_on_phone(const tt_phone_capture *wanted, const char *prefix, tt_error *error);
