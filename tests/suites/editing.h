/* For what no installed driver does: changing a recorded trace, and hiding from the replayer what a driver has. */
#pragma once

#include "tests/suites/crafted.h"

/* Gives each call of trace.ttr to `edit`, which may change it, and may add calls before it with CALL. It returns
 * whether to keep the call. */
void edit_trace(bool (*edit)(tt_command_id command, void *arguments));

/* The start of a command line that runs a program on the driver, without a feature of each format whose name contains
 * `formats`. If `feature` is NULL, those formats are missing altogether. What reaches the driver goes to driver.ttr. */
const char *hiding(const char *driver, const char *formats, const char *feature);
