/* old_kernel PROGRAM...: runs any program as it would run before Android 12. The kernel's version is far below 6.7, and
 * userfaultfd raises SIGSYS. Unlike as_app, it allows every other system call. */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define EXIT_SKIPPED 77

static int forbid(unsigned call)
{
    struct sock_filter steps[] = {{BPF_LD | BPF_W | BPF_ABS, .k = offsetof(struct seccomp_data, nr)},
                                  {BPF_JMP | BPF_JEQ | BPF_K, .jt = 1, .k = call},
                                  {BPF_RET | BPF_K, .k = SECCOMP_RET_ALLOW},
                                  {BPF_RET | BPF_K, .k = SECCOMP_RET_TRAP}};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0)
        return -1;
    return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){sizeof steps / sizeof steps[0], steps});
}

int main(int count, char **arguments)
{
    if (count < 2) {
        fputs("usage: old_kernel PROGRAM...\n", stderr);
        return EXIT_FAILURE;
    }
    if (personality(PER_LINUX | UNAME26) == -1 || forbid(SYS_userfaultfd) != 0) {
        perror("system calls cannot be filtered here");
        return EXIT_SKIPPED;
    }
    execvp(arguments[1], arguments + 1);
    perror(arguments[1]);
    return EXIT_FAILURE;
}
