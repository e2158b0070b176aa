/* Writes a module, by the System V ABI and with GNU's hash table, versions and build id. */
#include "dropin/loader/loader.h"
#include "known/choices.h"

#include <stdio.h>
#include <string.h>

enum { OLD_VERSION = 0x8002, DEFAULT_VERSION = 3, OPERATOR = 1, TEXT = 1, RESOLVER = 10 };

extern const char harness_begin[] __asm__("__executable_start");
extern const char harness_end[] __asm__("etext");

const char *const image_functions[IMAGE_FUNCTIONS] = {"first", "second\xE9", "firstly"};

static loaded_module *made;
static size_t names_size;
static size_t symbol_count;

static uintptr_t address_of(const void *part)
{
    return (uintptr_t)part - made->bias;
}

static size_t offset_of(const void *part)
{
    return (size_t)((const char *)part - (const char *)made->image);
}

static uint32_t add_name(const char *name)
{
    memcpy(made->image->names + names_size, name, strlen(name) + 1);
    names_size += strlen(name) + 1;
    return (uint32_t)(names_size - strlen(name) - 1);
}

/* ---- Notes ---- */

static size_t add_note(size_t at, size_t alignment, const char *owner, uint32_t type, size_t size)
{
    ElfW(Nhdr) note = {(uint32_t)strlen(owner) + 1, (uint32_t)size, type};
    uint8_t *notes = made->image->notes;
    memcpy(notes + at, &note, sizeof note);
    memcpy(notes + at + sizeof note, owner, note.n_namesz);
    for (at += sizeof note + note.n_namesz; at % alignment != 0;)
        at++;
    /* With an S, they could spell the type name by which a module is known for C++. */
    for (size_t i = 0; i < size; i++) {
        unsigned byte = fuzz_pick(256);
        notes[at + i] = (uint8_t)(byte != 'S' ? byte : 's');
    }
    if (type == NT_GNU_BUILD_ID && strcmp(owner, "GNU") == 0 && size <= CM_MAX_BUILD_ID) {
        made->known.build_id_size = size;
        memcpy(made->known.build_id, notes + at, size);
    }
    for (at += size; at % alignment != 0;)
        at++;
    return at;
}

static size_t add_notes(size_t alignment)
{
    static const size_t sizes[] = {20, 1, 8, CM_MAX_BUILD_ID, CM_MAX_BUILD_ID + 1};
    static const char *const owners[] = {"", "Go", "GNX", "Linux"};
    const char *owner = FUZZ_ONE_OF(owners);
    size_t size = add_note(0, alignment, owner, NT_GNU_BUILD_ID, fuzz_pick(9));
    if (fuzz_pick(4) != 0)
        size = add_note(size, alignment, "GNU", NT_GNU_BUILD_ID, FUZZ_ONE_OF(sizes));
    return fuzz_either() ? add_note(size, alignment, "GNU", NT_GNU_ABI_TAG, 16) : size;
}

/* ---- Symbols ---- */

uintptr_t image_function(const loaded_module *module, size_t which)
{
    return (uintptr_t)module->image->code + (which + 1) * 2 * IMAGE_FUNCTION_SIZE;
}

static uintptr_t resolve(void)
{
    return (uintptr_t)resolve;
}

static void add_symbol(const char *name, unsigned type, uintptr_t address, uint16_t version)
{
    made->image->versions[symbol_count] = version;
    made->image->symbols[symbol_count++] =
        (cm_elf_symbol){.st_name = add_name(name),
                        .st_info = (unsigned char)ELF64_ST_INFO(STB_GLOBAL, type),
                        .st_shndx = address != 0 ? TEXT : SHN_UNDEF,
                        .st_value = address != 0 ? address - made->bias : 0,
                        .st_size = IMAGE_FUNCTION_SIZE};
}

static void add_function(size_t which)
{
    definition how = made->definitions[which];
    uintptr_t address = image_function(made, which);
    const char *name = image_functions[which];
    if (how == DEFINED_AFTER_AN_OLD_VERSION)
        add_symbol(name, STT_FUNC, address - IMAGE_FUNCTION_SIZE, OLD_VERSION);
    if (how == DEFINED_BY_A_RESOLVER)
        add_symbol(name, RESOLVER, (uintptr_t)resolve, DEFAULT_VERSION);
    else if (how != UNNAMED)
        add_symbol(name, how == A_VARIABLE ? STT_OBJECT : STT_FUNC, how == IMPORTED ? 0 : address,
                   DEFAULT_VERSION);
}

static uint32_t bucket_of(const char *name)
{
    uint32_t hash = 5381;
    for (const unsigned char *at = (const unsigned char *)name; *at != '\0'; at++)
        hash += (hash << 5) + *at;
    return hash % IMAGE_BUCKETS;
}

static void add_hashed_symbols(void)
{
    image *file = made->image;
    file->hashes.bucket_count = IMAGE_BUCKETS;
    file->hashes.first_hashed = (uint32_t)symbol_count;
    file->hashes.filter_words = FUZZ_COUNT(file->hashes.filter);
    for (uint32_t bucket = 0; bucket < IMAGE_BUCKETS; bucket++) {
        size_t first = symbol_count;
        for (size_t which = 0; which < IMAGE_FUNCTIONS; which++)
            if (bucket_of(image_functions[which]) == bucket)
                add_function(which);
        if (symbol_count == first)
            continue;
        file->hashes.buckets[bucket] = (uint32_t)first;
        file->hashes.chains[symbol_count - 1 - file->hashes.first_hashed] = 1;
    }
}

static void add_operator(void)
{
    static const char *const forms[] = {
        "_Znwm", "_Znam", "_ZdlPv", "_ZdaPvm", "_ZnwmSt11align_val_t", "_ZdlPvRKSt9nothrow_t"};
    image *file = made->image;
    operator_use use = made->operators;
    const char *name = use == NO_CXX || use == THROWS_BAD_ALLOC ? "_exit_Z"
                       : use == USES_ONLY_PLACEMENT             ? "_ZnwmPv"
                                                                : FUZZ_ONE_OF(forms);
    bool defines = use == DEFINES_BUT_BINDS_OURS || use == DEFINES_AND_BINDS_ITS_OWN;
    add_symbol(name, STT_FUNC, defines ? (uintptr_t)file->code : 0, DEFAULT_VERSION);
    file->imports[0] = use == BINDS_ANOTHERS ? (uintptr_t)harness_end
                       : use == BINDS_OURS || use == DEFINES_BUT_BINDS_OURS
                           ? (uintptr_t)harness_begin
                           : (uintptr_t)file->code;
    size_t place = fuzz_pick(2);
    file->relocations[1 - place] = (ElfW(Rela)){.r_offset = address_of(&file->imports[1])};
    file->relocations[place] =
        (ElfW(Rela)){address_of(file->imports), ELF64_R_INFO(OPERATOR, 1), 0};
    snprintf(file->constants, sizeof file->constants, "St9bad_alloc%s",
             use == THROWS_BAD_ALLOC ? "" : "x");
}

/* ---- Tables ---- */

static void add_dynamic_entries(void)
{
    image *file = made->image;
    /* Some loaders relocate the entries, and some do not. */
    uintptr_t unrelocated = fuzz_either() ? made->bias : 0;
    bool in_calls = fuzz_either();
    const ElfW(Dyn) entries[] = {
        {DT_SONAME, {add_name("libitself.so")}},
        {DT_NEEDED, {add_name("libneeded.so")}},
        {DT_SYMTAB, {(uintptr_t)file->symbols - unrelocated}},
        {DT_STRTAB, {(uintptr_t)file->names - unrelocated}},
        {DT_STRSZ, {sizeof file->names}},
        {DT_VERSYM, {(uintptr_t)file->versions - unrelocated}},
        {made->has_hashes ? DT_GNU_HASH : DT_HASH, {(uintptr_t)&file->hashes - unrelocated}},
        {in_calls ? DT_JMPREL : DT_RELA, {(uintptr_t)file->relocations - unrelocated}},
        {in_calls ? DT_PLTRELSZ : DT_RELASZ, {sizeof file->relocations}},
    };
    size_t first = fuzz_pick(FUZZ_COUNT(entries));
    for (size_t i = 0; i < FUZZ_COUNT(entries); i++)
        file->dynamic[i] = entries[(first + i) % FUZZ_COUNT(entries)];
}

static void add_segment(uint32_t type, uint32_t flags, const void *begin, size_t size)
{
    cm_elf_segment *next = &made->image->segments[made->image->header.e_phnum++];
    *next = (cm_elf_segment){type, flags, offset_of(begin), address_of(begin), 0, size, size, 4};
}

static void add_segments(size_t notes_size, size_t notes_alignment)
{
    image *file = made->image;
    bool dynamic_comes_first = fuzz_either();
    if (dynamic_comes_first)
        add_segment(PT_DYNAMIC, PF_R | PF_W, file->dynamic, sizeof file->dynamic);
    if (made->is_own)
        add_segment(PT_LOAD, PF_X, harness_begin, (size_t)(harness_end - harness_begin));
    add_segment(PT_LOAD, PF_R, file, offset_of(file->constants + sizeof file->constants));
    add_segment(PT_LOAD, PF_R | PF_X, file->code, sizeof file->code);
    if (made->has_index)
        add_segment(PT_GNU_EH_FRAME, PF_R, file->constants, sizeof file->constants);
    add_segment(PT_NOTE, PF_R, file->notes, notes_size);
    file->segments[file->header.e_phnum - 1].p_align = notes_alignment;
    add_segment(PT_LOAD, PF_R | PF_W, file->data,
                offset_of(file->sections) - offset_of(file->data));
    if (!dynamic_comes_first)
        add_segment(PT_DYNAMIC, PF_R | PF_W, file->dynamic, sizeof file->dynamic);
    /* Beyond the table's end lies one that would mislead. */
    file->segments[file->header.e_phnum] =
        (cm_elf_segment){.p_type = fuzz_either() ? PT_LOAD : PT_DYNAMIC,
                         .p_flags = PF_R | PF_X,
                         .p_vaddr = -made->bias,
                         .p_filesz = SIZE_MAX,
                         .p_memsz = SIZE_MAX};
}

static void add_section(const char *name, uint32_t type, const void *begin, size_t size)
{
    made->image->sections[made->image->header.e_shnum++] =
        (cm_elf_section){.sh_name = add_name(name),
                         .sh_type = type,
                         .sh_addr = address_of(begin),
                         .sh_offset = offset_of(begin),
                         .sh_size = size,
                         .sh_link = made->image->header.e_shstrndx};
}

static void add_sections(size_t notes_size, size_t notes_alignment)
{
    image *file = made->image;
    add_section("", SHT_NULL, file, 0);
    add_section(".eh_frame", SHT_PROGBITS, file->constants, sizeof file->constants);
    add_section(".note", SHT_NOTE, file->notes, notes_size);
    file->sections[file->header.e_shnum - 1].sh_addralign = notes_alignment;
    add_section(".dynamic", SHT_DYNAMIC, file->dynamic, sizeof file->dynamic);
    add_section(".symbols", fuzz_either() ? SHT_DYNSYM : SHT_SYMTAB, file->symbols,
                symbol_count * sizeof *file->symbols);
    add_section(".names", SHT_STRTAB, file->names, names_size + sizeof ".names");
}

void image_make(loaded_module *module)
{
    enum { NAMES_SECTION = 5 };
    made = module;
    image *file = module->image;
    memset(file, 0, offsetof(image, constants));
    memset(file->dynamic, 0, offsetof(image, sections) - offsetof(image, dynamic));
    /* Not every module is linked for address 0. */
    module->bias = (uintptr_t)file - (fuzz_either() ? IMAGE_PAGE : 0);
    module->has_index = fuzz_either();
    module->has_hashes = !fuzz_rarely();
    module->known = (cm_identity){0};
    module->operators = fuzz_either() ? (operator_use)fuzz_pick(OPERATOR_USES) : NO_CXX;
    for (size_t which = 0; which < IMAGE_FUNCTIONS; which++)
        module->definitions[which] = (definition)fuzz_pick(DEFINITIONS);
    file->header = (cm_elf_header){.e_ident = {ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64},
                                   .e_phoff = offsetof(image, segments),
                                   .e_shoff = offsetof(image, sections),
                                   .e_shstrndx = NAMES_SECTION};
    names_size = symbol_count = 1;
    add_operator();
    add_hashed_symbols();
    /* Beyond the last symbol lies one that would cover everything. */
    if (symbol_count < IMAGE_SYMBOLS)
        file->symbols[symbol_count] =
            (cm_elf_symbol){.st_info = STT_FUNC, .st_shndx = TEXT, .st_size = SIZE_MAX};
    add_dynamic_entries();
    size_t notes_alignment = fuzz_either() ? 8 : 4;
    size_t notes_size = add_notes(notes_alignment);
    add_segments(notes_size, notes_alignment);
    add_sections(notes_size, notes_alignment);
}
