#include "stack/exports.h"

#include "os/pages.h"

#include <errno.h>
#include <link.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>

typedef ElfW(Sym) symbol;

typedef struct symbol_table {
    uintptr_t bias;
    symbol *symbols;
    const char *names;
    const uint32_t *hashes; /* The DT_GNU_HASH section. */
    const uint16_t *versions;
} symbol_table;

typedef struct search {
    const char *library;
    const char *const *names;
    size_t count;
    cm_function found;
    symbol_table own; /* Empty until the walk has passed this library. */
} search;

/* The loader relocates these entries on most processors, but not on all. */
static void *address_in(const symbol_table *table, const ElfW(Dyn) * entry)
{
    uintptr_t value = entry->d_un.d_ptr;
    return (void *)(value < table->bias ? value + table->bias : value);
}

static bool open_table(const struct dl_phdr_info *module, const char *library, symbol_table *table)
{
    const char *slash = strrchr(module->dlpi_name, '/');
    if (strncmp(slash != NULL ? slash + 1 : module->dlpi_name, library, strlen(library)) != 0)
        return false;
    *table = (symbol_table){.bias = module->dlpi_addr};
    const ElfW(Dyn) *entry = NULL;
    for (size_t i = 0; i < module->dlpi_phnum; i++) {
        if (module->dlpi_phdr[i].p_type == PT_DYNAMIC)
            entry = (const ElfW(Dyn) *)(table->bias + module->dlpi_phdr[i].p_vaddr);
    }
    for (; entry != NULL && entry->d_tag != DT_NULL; entry++) {
        if (entry->d_tag == DT_SYMTAB)
            table->symbols = address_in(table, entry);
        else if (entry->d_tag == DT_STRTAB)
            table->names = address_in(table, entry);
        else if (entry->d_tag == DT_GNU_HASH)
            table->hashes = address_in(table, entry);
        else if (entry->d_tag == DT_VERSYM)
            table->versions = address_in(table, entry);
    }
    return table->symbols != NULL && table->names != NULL && table->hashes != NULL;
}

/* The definition of `name` that follows `after`, or the first one; a name has one a version. */
static symbol *next_of_type(const symbol_table *table, const char *name, const symbol *after,
                            unsigned type)
{
    enum { BUCKET_COUNT, FIRST_HASHED, FILTER_WORDS, HEADER_WORDS = 4 };
    const uint32_t *header = table->hashes;
    const uint32_t *buckets =
        header + HEADER_WORDS + header[FILTER_WORDS] * (sizeof(ElfW(Addr)) / sizeof *header);
    const uint32_t *chains = buckets + header[BUCKET_COUNT];
    uint32_t hash = 5381;
    for (const char *at = name; *at != '\0'; at++)
        hash = hash * 33 + (unsigned char)*at;

    for (uint32_t index = buckets[hash % header[BUCKET_COUNT]]; index != 0; index++) {
        symbol *candidate = &table->symbols[index];
        if ((after == NULL || candidate > after) && candidate->st_shndx != SHN_UNDEF &&
            ELF64_ST_TYPE(candidate->st_info) == type &&
            strcmp(table->names + candidate->st_name, name) == 0)
            return candidate;
        if ((chains[index - header[FIRST_HASHED]] & 1) != 0)
            break;
    }
    return NULL;
}

static symbol *next_definition(const symbol_table *table, const char *name, const symbol *after)
{
    return next_of_type(table, name, after, STT_FUNC);
}

static int find_in(struct dl_phdr_info *module, size_t size, void *context)
{
    (void)size;
    search *wanted = context;
    symbol_table table;
    const symbol *found = open_table(module, wanted->library, &table)
                              ? next_definition(&table, wanted->names[0], NULL)
                              : NULL;
    if (found != NULL)
        wanted->found = (cm_function)(table.bias + found->st_value);
    return found != NULL;
}

cm_function cm_os_find_in_cxx_runtime(const char *name)
{
    search wanted = {.library = "libstdc++.so", .names = &name, .count = 1};
    if (dl_iterate_phdr(find_in, &wanted) == 0) {
        wanted.library = "libc++"; /* And libc++abi. */
        dl_iterate_phdr(find_in, &wanted);
    }
    return wanted.found;
}

#if defined(__aarch64__)

/* The loader has the processor check where branches land in the code of a module that asks for
 * it, by a note: a header, a name, and then properties of a type, a size and a padded value. */
static int branch_protection_of(const struct dl_phdr_info *module)
{
    enum { HAS_BTI = 1 << 17, PROTECT_BRANCHES = 0x10, WANTS_BTI = 1, NOTE_WORDS = 4 };
    const uint32_t property_segment = 0x6474E553;
    const uint32_t features = 0xC0000000;
    for (size_t i = 0; i < module->dlpi_phnum && (getauxval(AT_HWCAP2) & HAS_BTI) != 0; i++) {
        const ElfW(Phdr) *segment = &module->dlpi_phdr[i];
        const uint32_t *words = (const uint32_t *)(module->dlpi_addr + segment->p_vaddr);
        size_t count = segment->p_type == property_segment ? segment->p_memsz / sizeof *words : 0;
        for (size_t at = NOTE_WORDS; at + 2 < count; at += 2 + ((size_t)words[at + 1] + 7) / 8 * 2)
            if (words[at] == features && (words[at + 2] & WANTS_BTI) != 0)
                return PROTECT_BRANCHES;
    }
    return 0;
}

#else

static int branch_protection_of(const struct dl_phdr_info *module)
{
    (void)module;
    return 0;
}

#endif

static void redirect(const struct dl_phdr_info *module, const symbol_table *table,
                     const ElfW(Phdr) * segment, const search *wanted)
{
    uintptr_t begin = (table->bias + segment->p_vaddr) & ~(cm_os_page_size() - 1);
    size_t size = table->bias + segment->p_vaddr + segment->p_memsz - begin;
    int protection = PROT_READ | ((segment->p_flags & PF_W) != 0 ? PROT_WRITE : 0);
    if ((segment->p_flags & PF_X) != 0)
        protection |= PROT_EXEC | branch_protection_of(module);
    if (mprotect((void *)begin, size, protection | PROT_WRITE) != 0)
        return;
    for (size_t i = 0; i < wanted->count; i++) {
        const char *name = wanted->names[i];
        const symbol *own = next_definition(&wanted->own, name, NULL);
        for (symbol *entry = NULL; own != NULL && (entry = next_definition(table, name, entry));)
            entry->st_value = wanted->own.bias + own->st_value - table->bias;
    }
    mprotect((void *)begin, size, protection);
}

static const ElfW(Phdr) * segment_around(const struct dl_phdr_info *module, uintptr_t address)
{
    for (size_t i = 0; i < module->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &module->dlpi_phdr[i];
        if (segment->p_type == PT_LOAD &&
            address - module->dlpi_addr - segment->p_vaddr < segment->p_memsz)
            return segment;
    }
    return NULL;
}

/* The version of `name` that a program linked today would get. */
static const symbol *default_definition(const symbol_table *table, const char *name, unsigned type)
{
    enum { HIDDEN_VERSION = 0x8000 };
    const symbol *entry = next_of_type(table, name, NULL, type);
    while (entry != NULL && table->versions != NULL &&
           (table->versions[entry - table->symbols] & HIDDEN_VERSION) != 0)
        entry = next_of_type(table, name, entry, type);
    return entry;
}

static int find_next_in(struct dl_phdr_info *module, size_t size, void *context)
{
    typedef cm_function resolver(unsigned long capabilities, const void *more, const void *unused);
    enum { INDIRECT_FUNCTION = 10 }; /* STT_GNU_IFUNC */
    (void)size;
    search *wanted = context;
    symbol_table table;
    if (!open_table(module, "", &table))
        return 0;
    if (segment_around(module, (uintptr_t)find_next_in) != NULL) {
        wanted->own = table;
        return 0;
    }
    const symbol *entry = default_definition(&table, wanted->names[0], STT_FUNC);
    if (entry != NULL)
        wanted->found = (cm_function)(table.bias + entry->st_value);
    else if ((entry = default_definition(&table, wanted->names[0], INDIRECT_FUNCTION)) != NULL)
        wanted->found = ((resolver *)(table.bias + entry->st_value))(getauxval(AT_HWCAP), 0, 0);
    return entry != NULL && wanted->own.symbols != NULL;
}

cm_function cm_os_find_next(const char *name)
{
    search wanted = {.names = &name, .count = 1};
    dl_iterate_phdr(find_next_in, &wanted);
    return wanted.found;
}

static int take_over_in(struct dl_phdr_info *module, size_t size, void *context)
{
    (void)size;
    search *wanted = context;
    symbol_table table;
    if (segment_around(module, (uintptr_t)take_over_in) != NULL && open_table(module, "", &table))
        wanted->own = table;
    if (!open_table(module, wanted->library, &table))
        return 0;
    const ElfW(Phdr) *segment = segment_around(module, (uintptr_t)table.symbols);
    if (wanted->own.symbols != NULL && segment != NULL)
        redirect(module, &table, segment, wanted);
    return 1;
}

void cm_os_take_over_exports(const char *library, const char *const *names, size_t count)
{
    int saved_errno = errno;
    dl_iterate_phdr(take_over_in, &(search){.library = library, .names = names, .count = count});
    errno = saved_errno;
}
