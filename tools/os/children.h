/* The processes that this one starts, and those that they start in turn. */
#pragma once

#include <sys/types.h>

#include "format/util/error.h"

/* Like fork, but the child ends when this process does. -1 comes with an error. */
pid_t tt_fork(tt_error *error);

/* From now on, what a child leaves running becomes a child of this process, where tt_end_children finds it. */
void tt_adopt_orphans(void);

/* Whether the child has ended, without waiting. `status` is as a shell gives it. Any other child that has ended is
 * taken for an orphan, and reaped. */
bool tt_has_ended(pid_t child, int *status);

/* Whether any child is running. Daemons do not count; see tt_end_children. */
bool tt_has_children(void);

/* Sends SIGTERM to each child, kills those that take too long, and waits for all. A daemon, such as adb's server, has
 * left this session and is left alone. */
void tt_end_children(void);
