#include "tools/os/children.h"

#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "format/util/buffer.h"
#include "format/util/clock.h"

#define POLL_NS 10000000u
#define GRACE_MS 3000

typedef TT_ARRAY(pid_t) process_list;

/* Children from before this program started, such as the tee of `2> >(tee log)`. */
static process_list inherited;

pid_t tt_fork(tt_error *error)
{
    /* If SIGCHLD were ignored, the kernel would discard the status of the child. */
    signal(SIGCHLD, SIG_DFL);
    fflush(NULL);
    pid_t parent = getpid(), child = fork();
    if (child < 0)
        tt_fail(error, TT_BAD_FILE, "cannot start a process: %s", strerror(errno));
    if (child == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        if (getppid() != parent)
            raise(SIGKILL);
    }
    return child;
}

static bool has(const process_list *list, pid_t process)
{
    TT_FOR_EACH (each, list)
        if (*each == process)
            return true;
    return false;
}

/* Lists the running children that are in this session, and reaps those that have ended. Returns whether it reaped any,
 * since their own children may then have become ours. */
static bool list_children(process_list *children)
{
    bool has_reaped = false;
    DIR *all = opendir("/proc");
    children->count = 0;
    for (const struct dirent *entry; all && (entry = readdir(all));) {
        pid_t process = (pid_t)strtol(entry->d_name, NULL, 10);
        pid_t ended = process > 0 ? waitpid(process, NULL, WNOHANG) : -1;
        has_reaped |= ended > 0;
        if (ended == 0 && getsid(process) == getsid(0) && !has(&inherited, process) && !TT_APPEND(children, process))
            break;
    }
    if (all)
        closedir(all);
    return has_reaped;
}

void tt_adopt_orphans(void)
{
    static bool adopts;
    if (!adopts)
        list_children(&inherited);
    adopts = true;
    prctl(PR_SET_CHILD_SUBREAPER, 1);
}

bool tt_has_ended(pid_t child, int *status)
{
    int how;
    for (pid_t ended; (ended = waitpid(-1, &how, WNOHANG)) > 0;) {
        if (ended == child) {
            *status = WIFSIGNALED(how) ? 128 + WTERMSIG(how) : WEXITSTATUS(how);
            return true;
        }
    }
    return false;
}

bool tt_has_children(void)
{
    process_list children = {0};
    while (list_children(&children) && !children.count)
        continue;
    free(children.items);
    return children.count > 0;
}

/* Each child gets SIGTERM only once, since a second would cut its clean-up short. A child that runs as another user
 * cannot be killed, so the wait has a time limit. */
void tt_end_children(void)
{
    process_list children = {0}, asked = {0};
    uint64_t start = tt_now_ns();
    for (double waited = 0; waited < 2 * GRACE_MS && (list_children(&children) || children.count);
         waited = tt_ms(tt_now_ns() - start)) {
        TT_FOR_EACH (child, &children) {
            if (waited > GRACE_MS)
                kill(*child, SIGKILL);
            else if (!has(&asked, *child) && TT_APPEND(&asked, *child))
                kill(*child, SIGTERM);
        }
        tt_sleep_ns(POLL_NS);
    }
    free(children.items);
    free(asked.items);
}
