/* A made-up dynamic loader, and ELF modules whose contents are known. An image is laid out alike in
 * its file and in memory. */
#ifndef COALMINE_FUZZ_DROPIN_LOADER_LOADER_H
#define COALMINE_FUZZ_DROPIN_LOADER_LOADER_H

#include "stack/identity.h"

enum { LOADER_MOST_MODULES = 5, IMAGE_FUNCTIONS = 3, IMAGE_SYMBOLS = 8, IMAGE_BUCKETS = 3 };
enum { IMAGE_PAGE = 64 << 10, IMAGE_SEGMENTS = 8, IMAGE_SECTIONS = 7, IMAGE_FUNCTION_SIZE = 16 };

typedef struct image {
    _Alignas(IMAGE_PAGE) cm_elf_header header;
    cm_elf_segment segments[IMAGE_SEGMENTS];
    _Alignas(8) uint8_t notes[192];
    cm_elf_symbol symbols[IMAGE_SYMBOLS];
    uint16_t versions[IMAGE_SYMBOLS];
    struct {
        uint32_t bucket_count, first_hashed, filter_words, filter_shift;
        uint64_t filter[2];
        uint32_t buckets[IMAGE_BUCKETS];
        uint32_t chains[IMAGE_SYMBOLS];
    } hashes;
    ElfW(Rela) relocations[2];
    char names[256];
    char constants[16];
    _Alignas(IMAGE_PAGE) uint8_t code[256]; /* A gap follows. */
    _Alignas(IMAGE_PAGE) uint8_t data[16];
    ElfW(Dyn) dynamic[12];
    uintptr_t imports[3];
    cm_elf_section sections[IMAGE_SECTIONS]; /* These are not loaded. */
} image;

/* How a module has one of `image_functions`. */
typedef enum definition {
    UNNAMED,
    IMPORTED,
    A_VARIABLE,
    DEFINED,
    DEFINED_AFTER_AN_OLD_VERSION,
    DEFINED_BY_A_RESOLVER,
    DEFINITIONS
} definition;

/* What a module has to do with C++'s operators. */
typedef enum operator_use {
    NO_CXX,
    BINDS_OURS,
    WILL_BIND_LAZILY,
    DEFINES_BUT_BINDS_OURS,
    DEFINES_AND_BINDS_ITS_OWN,
    BINDS_ANOTHERS,
    USES_ONLY_PLACEMENT,
    THROWS_BAD_ALLOC,
    OPERATOR_USES
} operator_use;

typedef struct loaded_module {
    image *image;
    const char *name; /* As the loader has it. */
    uintptr_t bias;
    bool is_own;       /* It also holds the code under test. */
    bool has_index;    /* An .eh_frame_hdr. */
    bool has_hashes;   /* Without them, it exports nothing. */
    cm_identity known; /* The build id. */
    definition definitions[IMAGE_FUNCTIONS];
    operator_use operators;
} loaded_module;

typedef struct made_up_loader {
    loaded_module modules[LOADER_MOST_MODULES]; /* The program is the first. */
    size_t count;
    const loaded_module *itself; /* NULL in a static program. */
    bool program_was_replaced;
    bool refuses_mprotect;
    bool lacks_proc;
} made_up_loader;

extern made_up_loader loader;
extern const char *const image_functions[IMAGE_FUNCTIONS];

/* ---- image.c ---- */

/* Fills in all of the module from `image` on. */
void image_make(loaded_module *module);

/* Of the default version. A resolver gives its own address instead. */
uintptr_t image_function(const loaded_module *module, size_t which);

/* ---- loader.c ---- */
void loader_start(void);
void loader_stop(void);
const loaded_module *loader_own_module(void);
bool loader_is_cxx_runtime(const loaded_module *module);

/* ---- The cases ---- */
void fuzz_check_module_file(const loaded_module *module);
void fuzz_check_module_log(void);
void fuzz_check_exports(void);
void fuzz_check_other_operators(void);
void fuzz_check_depot(void);
void fuzz_check_hooks(void);

#endif
