/* as_app [--new-kernel] PROGRAM...: runs it as an app runs on Android 9. The kernel calls itself old, and a system call
 * that is not on the list raises SIGSYS. */
#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#define EXIT_SKIPPED 77
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

#if defined(__x86_64__) || defined(__aarch64__)

/* Those that the test programs need, of what bionic's SYSCALLS.TXT and SECCOMP_WHITELIST_{COMMON,APP}.TXT allow a
 * 64-bit app at android-9.0.0_r1. */
static const unsigned allowed[] = {
    SYS_brk,
    SYS_clock_getres,
    SYS_clock_gettime,
    SYS_clock_nanosleep,
    SYS_clone,
    SYS_close,
    SYS_execve,
    SYS_exit,
    SYS_exit_group,
    SYS_faccessat,
    SYS_fcntl,
    SYS_flock,
    SYS_fstat,
    SYS_futex,
    SYS_getcwd,
    SYS_getdents64,
    SYS_getegid,
    SYS_geteuid,
    SYS_getgid,
    SYS_getpid,
    SYS_getrandom,
    SYS_gettid,
    SYS_getuid,
    SYS_ioctl,
    SYS_kill,
    SYS_lseek,
    SYS_madvise,
    SYS_mmap,
    SYS_mprotect,
    SYS_mremap,
    SYS_munmap,
    SYS_nanosleep,
    SYS_newfstatat,
    SYS_openat,
    SYS_prctl,
    SYS_pread64,
    SYS_prlimit64,
    SYS_read,
    SYS_readlinkat,
    SYS_restart_syscall,
    SYS_rt_sigaction,
    SYS_rt_sigprocmask,
    SYS_rt_sigreturn,
    SYS_sched_getaffinity,
    SYS_sched_yield,
    SYS_set_tid_address,
    SYS_sysinfo,
    SYS_tgkill,
    SYS_uname,
    SYS_wait4,
    SYS_write,
#ifdef __x86_64__
    SYS_arch_prctl,
    /* glibc makes these where bionic makes faccessat and readlinkat. */
    SYS_access,
    SYS_readlink,
#endif
};

/* glibc tries these by itself, and does without them. bionic never makes them. */
static const unsigned absent[] = {SYS_set_robust_list, SYS_rseq, SYS_clone3};

int main(int count, char **arguments)
{
    struct sock_filter rules[2 * (COUNT(allowed) + COUNT(absent) + 1)] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr))};
    struct sock_filter *rule = rules + 1;
    for (size_t i = 0; i < COUNT(allowed) + COUNT(absent); i++) {
        *rule++ = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K,
                                               i < COUNT(allowed) ? allowed[i] : absent[i - COUNT(allowed)], 0, 1);
        *rule++ = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K,
                                               i < COUNT(allowed) ? SECCOMP_RET_ALLOW : SECCOMP_RET_ERRNO | ENOSYS);
    }
    *rule = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP);
    int has_new_kernel = count > 1 && !strcmp(arguments[1], "--new-kernel");
    char **program = arguments + 1 + has_new_kernel;
    if ((!has_new_kernel && personality(PER_LINUX | UNAME26) == -1) || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT(rules), rules}) != 0) {
        perror("system calls cannot be filtered here");
        return EXIT_SKIPPED;
    }
    if (*program)
        execvp(*program, program);
    perror("as_app");
    return EXIT_FAILURE;
}

#else

int main(void)
{
    fputs("the list of system calls is that of a 64-bit app\n", stderr);
    return EXIT_SKIPPED;
}

#endif
