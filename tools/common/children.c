#include "tools/common/children.h"

#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "format/buffer.h"
#include "format/clock.h"

#define POLL_NS 10000000u
#define GRACE_MS 3000

typedef TT_ARRAY(pid_t) process_list;

pid_t tt_fork(tt_error *error)
{
    /* If it were ignored, no status would be kept. */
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

void tt_adopt_orphans(void)
{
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

/* A second signal would cut its clean-up short. */
static void ask_once(process_list *asked, pid_t child)
{
    TT_FOR_EACH (each, asked)
        if (*each == child)
            return;
    if (TT_APPEND(asked, child))
        kill(child, SIGTERM);
}

/* Returns whether to look again. One that has just ended may have left children of its own. */
static bool signal_children(process_list *asked, bool kills)
{
    bool found = false;
    DIR *all = opendir("/proc");
    for (const struct dirent *entry; all && (entry = readdir(all));) {
        pid_t process = (pid_t)strtol(entry->d_name, NULL, 10);
        pid_t ended = process > 0 ? waitpid(process, NULL, WNOHANG) : -1;
        bool runs = ended == 0 && getsid(process) == getsid(0);
        found |= runs || ended > 0;
        if (runs && kills)
            kill(process, SIGKILL);
        else if (runs)
            ask_once(asked, process);
    }
    if (all)
        closedir(all);
    return found;
}

/* One that runs as another user cannot be killed, so the wait has an end. */
void tt_end_children(void)
{
    process_list asked = {0};
    uint64_t start = tt_now_ns();
    for (double waited = 0; waited < 2 * GRACE_MS && signal_children(&asked, waited > GRACE_MS);
         waited = tt_ms(tt_now_ns() - start))
        tt_sleep_ns(POLL_NS);
    free(asked.items);
}
