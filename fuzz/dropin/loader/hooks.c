/* A program defines a hook of LeakSanitizer's, but does not export it. */
#include "malloc/leaks/hooks.h"
#include "driver/require.h"
#include "dropin/loader/loader.h"
#include "known/choices.h"

#include <string.h>

static const char rules[] = "leak:known";

static int is_turned_off(void)
{
    return 1;
}

static const char *default_suppressions(void)
{
    return rules;
}

void fuzz_check_hooks(void)
{
    enum { IMPORTED_HOOK, VARIABLE_HOOK, FORMS = 4, SPARE_NAME = 200 };
    const loaded_module *program = loader.modules;
    bool turns_off = fuzz_either();
    unsigned form = fuzz_pick(FORMS);
    sprintf(program->image->names + SPARE_NAME, "__lsan_%s",
            turns_off ? "is_turned_off" : "default_suppressions");
    program->image->sections[program->image->header.e_shstrndx].sh_size =
        sizeof program->image->names;
    uintptr_t hook = turns_off ? (uintptr_t)is_turned_off : (uintptr_t)default_suppressions;
    program->image->symbols[1] = (cm_elf_symbol){
        .st_name = SPARE_NAME,
        .st_info = ELF64_ST_INFO(STB_LOCAL, form == VARIABLE_HOOK ? STT_OBJECT : STT_FUNC),
        .st_shndx = form != IMPORTED_HOOK,
        .st_value = hook - program->bias};
    loader.program_was_replaced = false;

    /* With no loader of its own, the file may be a loader that was run by hand. */
    bool is_found = form > VARIABLE_HOOK && loader.itself != NULL;
    REQUIRE(cm_program_wants_no_leak_check() == (is_found && turns_off));
    cm_suppressions found = cm_program_suppressions();
    REQUIRE(found.length == (is_found && !turns_off ? strlen(rules) : 0));
    REQUIRE(found.length == 0 || found.text == rules);
}
