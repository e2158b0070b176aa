#include "malloc/api/other_operators.h"

#include "malloc/state/settings.h"
#include "os/probe.h"

#include <link.h>
#include <string.h>

typedef struct dl_phdr_info module;

typedef struct inquiry {
    uintptr_t caller;
    uintptr_t own_begin;
    uintptr_t own_end;
    bool caller_found;
    bool caller_is_suspect;
} inquiry;

/* Once there has been one, its objects may be anywhere. */
static CM_GLOBAL bool other_operators_seen;

static bool holds(const module *loaded, uintptr_t address)
{
    for (size_t i = 0; i < loaded->dlpi_phnum; i++) {
        const Elf64_Phdr *segment = &loaded->dlpi_phdr[i];
        if (segment->p_type == PT_LOAD &&
            address - loaded->dlpi_addr - segment->p_vaddr < segment->p_memsz)
            return true;
    }
    return false;
}

static bool is_cxx_runtime(const module *loaded)
{
    return strstr(loaded->dlpi_name, "/libstdc++.so") != NULL ||
           strstr(loaded->dlpi_name, "/libc++") != NULL;
}

static bool is_ours(const inquiry *asked, uintptr_t address)
{
    return address >= asked->own_begin && address < asked->own_end;
}

/* ---- What a module is bound to ---- */

/* 0 if there is no such entry. */
static uintptr_t dynamic_value(const module *loaded, int64_t tag)
{
    for (size_t i = 0; i < loaded->dlpi_phnum; i++) {
        if (loaded->dlpi_phdr[i].p_type != PT_DYNAMIC)
            continue;
        for (const Elf64_Dyn *entry =
                 (const Elf64_Dyn *)(loaded->dlpi_addr + loaded->dlpi_phdr[i].p_vaddr);
             entry->d_tag != DT_NULL; entry++) {
            if (entry->d_tag == tag)
                return entry->d_un.d_val;
        }
    }
    return 0;
}

/* Some loaders relocate these entries, and some do not. */
static const void *dynamic_table(const module *loaded, int64_t tag)
{
    uintptr_t value = dynamic_value(loaded, tag);
    return (const void *)(value != 0 && value < loaded->dlpi_addr ? value + loaded->dlpi_addr
                                                                  : value);
}

static bool names_an_operator(const char *name)
{
    static const char *const stems[] = {"_Znwm", "_Znam", "_ZdlPv", "_ZdaPv"};
    for (size_t i = 0; i < sizeof stems / sizeof *stems; i++) {
        size_t length = strlen(stems[i]);
        /* With a size or an alignment; not the placement forms. */
        if (strncmp(name, stems[i], length) == 0 &&
            (name[length] == '\0' || name[length] == 'm' || strstr(name, "align_val_t") != NULL ||
             strstr(name, "nothrow_t") != NULL))
            return true;
    }
    return false;
}

typedef enum binding { NAMES_NONE, BOUND_TO_OURS, BOUND_TO_OTHERS } binding;

static binding binding_in(const inquiry *asked, const module *loaded, int64_t table_tag,
                          int64_t size_tag)
{
    const Elf64_Rela *relocations = dynamic_table(loaded, table_tag);
    const Elf64_Sym *symbols = dynamic_table(loaded, DT_SYMTAB);
    const char *names = dynamic_table(loaded, DT_STRTAB);
    size_t count = relocations != NULL ? dynamic_value(loaded, size_tag) / sizeof *relocations : 0;
    binding found = NAMES_NONE;
    for (size_t i = 0; i < count; i++) {
        const Elf64_Sym *symbol = &symbols[ELF64_R_SYM(relocations[i].r_info)];
        if (symbol == symbols || !names_an_operator(names + symbol->st_name))
            continue;
        uintptr_t target = cm_peek_word(loaded->dlpi_addr + relocations[i].r_offset);
        /* What a module defines it may also have inlined. Until its first call, a lazy binding
         * points into the module itself. */
        bool uses_its_own =
            symbol->st_shndx != SHN_UNDEF &&
            (!is_cxx_runtime(loaded) || target == loaded->dlpi_addr + symbol->st_value);
        if (uses_its_own || !(is_ours(asked, target) || holds(loaded, target)))
            return BOUND_TO_OTHERS;
        found = BOUND_TO_OURS;
    }
    return found;
}

/* By a mangled name among its symbols, or the type name of what operator new throws. */
static bool is_written_in_cxx(const module *loaded)
{
    static const char type_name[] = "St9bad_alloc";
    const char *names = dynamic_table(loaded, DT_STRTAB);
    if (names != NULL && memmem(names, dynamic_value(loaded, DT_STRSZ), "\0_Z", 3) != NULL)
        return true;
    for (size_t i = 0; i < loaded->dlpi_phnum; i++) {
        const Elf64_Phdr *segment = &loaded->dlpi_phdr[i];
        if (segment->p_type == PT_LOAD && (segment->p_flags & (PF_R | PF_W)) == PF_R &&
            memmem((const void *)(loaded->dlpi_addr + segment->p_vaddr), segment->p_filesz,
                   type_name, sizeof type_name) != NULL)
            return true;
    }
    return false;
}

/* C++ that asks the loader for no operator may have private ones. */
static bool has_other_operators(const inquiry *asked, const module *loaded)
{
    binding data = binding_in(asked, loaded, DT_RELA, DT_RELASZ);
    binding calls = binding_in(asked, loaded, DT_JMPREL, DT_PLTRELSZ);
    if (data == NAMES_NONE && calls == NAMES_NONE)
        return is_written_in_cxx(loaded);
    return data == BOUND_TO_OTHERS || calls == BOUND_TO_OTHERS;
}

/* ---- The call ---- */

#if defined(__x86_64__)

static bool has_code(uintptr_t at, const char *code)
{
    size_t length = strlen(code);
    return cm_is_readable(at, at + length + sizeof(int32_t)) &&
           memcmp((const void *)at, code, length) == 0;
}

/* Where the displacement that ends at `end` points. */
static uintptr_t relative_target(uintptr_t end)
{
    int32_t displacement;
    memcpy(&displacement, (const void *)(end - sizeof displacement), sizeof displacement);
    return end + (uintptr_t)(intptr_t)displacement;
}

/* The function that the instruction before `caller` calls, if it goes through a module's table
 * of imports; else 0. */
static uintptr_t imported_callee(uintptr_t caller)
{
    const char call_indirect[] = "\xff\x15", call[] = "\xe8", jump_indirect[] = "\xff\x25";
    const char landing_pad[] = "\xf3\x0f\x1e\xfa", bounds_prefix[] = "\xf2";
    uintptr_t slot = has_code(caller - 6, call_indirect) ? relative_target(caller) : 0;
    if (has_code(caller - 5, call)) {
        uintptr_t stub = relative_target(caller);
        stub += has_code(stub, landing_pad) ? strlen(landing_pad) : 0;
        stub += has_code(stub, bounds_prefix) ? strlen(bounds_prefix) : 0;
        slot = has_code(stub, jump_indirect) ? relative_target(stub + 6) : slot;
    }
    return slot != 0 && cm_is_readable(slot, slot + sizeof slot) ? cm_peek_word(slot) : 0;
}

#else
#define imported_callee(caller) 0
#endif

static int find_ourselves(module *loaded, size_t size, void *context)
{
    (void)size;
    inquiry *asked = context;
    if (!holds(loaded, (uintptr_t)find_ourselves))
        return 0;
    const Elf64_Phdr *segment = loaded->dlpi_phdr;
    while (segment->p_type != PT_LOAD ||
           (uintptr_t)find_ourselves - loaded->dlpi_addr - segment->p_vaddr >= segment->p_memsz)
        segment++;
    asked->own_begin = loaded->dlpi_addr + segment->p_vaddr;
    asked->own_end = asked->own_begin + segment->p_memsz;
    return 1;
}

static int examine(module *loaded, size_t size, void *context)
{
    (void)size;
    inquiry *asked = context;
    bool has_caller = holds(loaded, asked->caller);
    bool seen = __atomic_load_n(&other_operators_seen, __ATOMIC_RELAXED);
    bool others = (has_caller || !seen) && !holds(loaded, asked->own_begin) &&
                  has_other_operators(asked, loaded);
    if (others)
        __atomic_store_n(&other_operators_seen, true, __ATOMIC_RELAXED);
    asked->caller_found |= has_caller;
    asked->caller_is_suspect |= has_caller && (others || is_cxx_runtime(loaded));
    return 0;
}

bool cm_may_be_from_an_operator(uintptr_t caller)
{
    inquiry asked = {.caller = caller};
    dl_iterate_phdr(find_ourselves, &asked);
    dl_iterate_phdr(examine, &asked);
    if (asked.caller_is_suspect || (caller != 0 && !asked.caller_found))
        return true;
    /* An operator may end in a jump, and leave no frame. Then its caller seems to be ours. */
    return __atomic_load_n(&other_operators_seen, __ATOMIC_RELAXED) &&
           (caller == 0 || !is_ours(&asked, imported_callee(caller)));
}
