/* The kernel's definitions are repeated here, since musl's compiler has none of its headers. */
#include "filter.h"

#include "support.h"

#include <sys/prctl.h>

enum { LOAD = 0x20, JUMP_IF_EQUAL = 0x15, JUMP_IF_ANY_BIT = 0x45, RETURN = 0x06 };
enum { CALL_OFFSET = 0, ARGUMENTS_OFFSET = 16, MODE_FILTER = 2, MOST_RULES = 16 };

static const uint32_t kill_process = 0x80000000;
static const uint32_t fail_with = 0x00050000;
static const uint32_t allow = 0x7fff0000;

typedef struct instruction {
    uint16_t code;
    uint8_t if_true;
    uint8_t if_false;
    uint32_t value;
} instruction;

void install_filter(const filter_rule *rules, size_t count, bool others_allowed)
{
    instruction code[5 * MOST_RULES + 2] = {{LOAD, 0, 0, CALL_OFFSET}};
    unsigned short length = 1;
    for (size_t i = 0; i < count && i < MOST_RULES; i++) {
        const filter_rule *rule = &rules[i];
        code[length++] = (instruction){JUMP_IF_EQUAL, 0, 4, rule->call};
        code[length++] = (instruction){LOAD, 0, 0, ARGUMENTS_OFFSET + 8 * rule->argument};
        code[length++] = (instruction){JUMP_IF_ANY_BIT, 0, 1, ~rule->allowed_bits};
        code[length++] = (instruction){RETURN, 0, 0, kill_process};
        code[length++] = (instruction){
            RETURN, 0, 0, rule->error != 0 ? fail_with | (uint32_t)rule->error : allow};
    }
    code[length++] = (instruction){RETURN, 0, 0, others_allowed ? allow : kill_process};
    const struct {
        unsigned short length;
        const instruction *code;
    } program = {length, code};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_SECCOMP, MODE_FILTER, &program) != 0)
        skip_because("seccomp filters are not available");
}
