"""What the tests of reports, stacks and leaks share."""

import json

from support import MALLOC, Case

# confine(ACTION, CALL...) has the kernel answer all other calls with ACTION, and
# forbid(ACTION, CALL...) just these.
SANDBOX = """\
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
static void filter(unsigned listed, unsigned others, const int *calls) {
    struct sock_filter code[64] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0)}, *at = code + 1;
    for (; *calls >= 0; calls++) {
        *at++ = (struct sock_filter)BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, *calls, 0, 1);
        *at++ = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, listed);
    }
    *at++ = (struct sock_filter)BPF_STMT(BPF_RET | BPF_K, others);
    assert(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
    assert(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){at - code, code}) == 0);
}
#define KILL SECCOMP_RET_KILL_PROCESS
#define REFUSE (SECCOMP_RET_ERRNO | EACCES)
#define confine(action, ...) filter(SECCOMP_RET_ALLOW, action, (int[]){__VA_ARGS__, -1})
#define forbid(action, ...) filter(action, SECCOMP_RET_ALLOW, (int[]){__VA_ARGS__, -1})
#line 1
"""

# lose(SIZE) leaks a block and leaves no trace of it on the stack.
LOSE = """\
__attribute__((noinline)) static void scrub(void) { char pad[20000]; explicit_bzero(pad, sizeof pad); }
#define lose(size) (malloc(size), free(malloc(1)), scrub())
#line 1
"""


def objects(text):
    return [json.loads(line) for line in text.splitlines()]


class Preloaded(Case):
    def preloaded(self, program, options, *arguments, **more):
        return self.call(program, *arguments, **more,
                         env={"LD_PRELOAD": str(MALLOC), "COALMINE_OPTIONS": options})
