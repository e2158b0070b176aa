#include "program/program.h"

#include <coalmine/coalmine.h>

#include <string.h>

#define PICK(table, number) ((table)[(number) % (sizeof(table) / sizeof *(table))])

enum {
    ON_HEAPS = FUZZ_TARGET_HEAP | FUZZ_TARGET_MISUSE,
    ON_ALL = ON_HEAPS | FUZZ_TARGET_MALLOC,
    ON_MISUSE = FUZZ_TARGET_MISUSE | FUZZ_TARGET_MALLOC,
};

/* Each row runs from the end of the last to `end`; its width is its weight. */
typedef struct opcode_row {
    unsigned end;
    fuzz_op_kind kind;
    unsigned targets;
} opcode_row;

static const opcode_row opcodes[] = {
    {32, FUZZ_OP_ALLOC, ON_ALL},
    {60, FUZZ_OP_FREE, ON_ALL},
    {84, FUZZ_OP_REALLOC, ON_ALL},
    {92, FUZZ_OP_CALLOC, ON_ALL},
    {102, FUZZ_OP_ALIGNED, ON_ALL},
    {104, FUZZ_OP_SIZE, ON_ALL},
    {110, FUZZ_OP_ALLOC_MANY, ON_ALL},
    {116, FUZZ_OP_FREE_MANY, ON_ALL},
    {120, FUZZ_OP_FLUSH, ON_ALL},
    {124, FUZZ_OP_CHECK, ON_ALL},
    {130, FUZZ_OP_ADD_REGION, ON_HEAPS},
    {134, FUZZ_OP_EXTEND, ON_HEAPS},
    {138, FUZZ_OP_SET_FIT, ON_HEAPS},
    {144, FUZZ_OP_MARK, ON_HEAPS},
    {148, FUZZ_OP_SWEEP, ON_HEAPS},
    {152, FUZZ_OP_BLOCK_OF, ON_HEAPS},
    {154, FUZZ_OP_WALK, ON_HEAPS},
    {166, FUZZ_OP_STALE_POINTER, ON_MISUSE},
    {172, FUZZ_OP_NEAR_POINTER, ON_MISUSE},
    {176, FUZZ_OP_WILD_POINTER, ON_MISUSE},
    {183, FUZZ_OP_UNDERFLOW, ON_MISUSE},
    {191, FUZZ_OP_OVERFLOW, ON_MISUSE},
    {193, FUZZ_OP_TERMINATE, ON_MISUSE},
    {201, FUZZ_OP_WRITE_FREED, ON_MISUSE},
    {204, FUZZ_OP_COPY_HEADER, ON_MISUSE},
    {208, FUZZ_OP_FLIP_INDEX, FUZZ_TARGET_MISUSE},
    {216, FUZZ_OP_THREAD, FUZZ_TARGET_MALLOC},
    {218, FUZZ_OP_THREAD_EXIT, FUZZ_TARGET_MALLOC},
    {224, FUZZ_OP_FAIL_OS, FUZZ_TARGET_MALLOC},
    {225, FUZZ_OP_FORK, FUZZ_TARGET_MALLOC},
    {230, FUZZ_OP_ALIGNED_REALLOC, ON_HEAPS},
    {232, FUZZ_OP_CONFIGURE, ON_HEAPS},
    {235, FUZZ_OP_SYSTEM, FUZZ_TARGET_MALLOC},
    {240, FUZZ_OP_LINK, FUZZ_TARGET_MALLOC},
    {242, FUZZ_OP_CRASH, FUZZ_TARGET_MALLOC},
    {243, FUZZ_OP_REALLOC_ARRAY, FUZZ_TARGET_MALLOC},
    {248, FUZZ_OP_CHANGE_PAGES, FUZZ_TARGET_MALLOC},
    {250, FUZZ_OP_TRAITS, FUZZ_TARGET_MALLOC},
    {251, FUZZ_OP_LOCK_ALL, FUZZ_TARGET_MALLOC},
    {252, FUZZ_OP_RESEAL, FUZZ_TARGET_MALLOC},
    {255, FUZZ_OP_CHURN, FUZZ_TARGET_MALLOC},
    {256, FUZZ_OP_EVENT, FUZZ_TARGET_MALLOC},
};

static const opcode_row thread_opcodes[] = {
    {48, FUZZ_OP_ALLOC, FUZZ_TARGET_THREADS},
    {88, FUZZ_OP_FREE, FUZZ_TARGET_THREADS},
    {108, FUZZ_OP_REALLOC, FUZZ_TARGET_THREADS},
    {114, FUZZ_OP_CALLOC, FUZZ_TARGET_THREADS},
    {120, FUZZ_OP_ALIGNED, FUZZ_TARGET_THREADS},
    {124, FUZZ_OP_SIZE, FUZZ_TARGET_THREADS},
    {138, FUZZ_OP_ALLOC_MANY, FUZZ_TARGET_THREADS},
    {150, FUZZ_OP_FREE_MANY, FUZZ_TARGET_THREADS},
    {156, FUZZ_OP_FLUSH, FUZZ_TARGET_THREADS},
    {162, FUZZ_OP_CHECK, FUZZ_TARGET_THREADS},
    {168, FUZZ_OP_THREAD_EXIT, FUZZ_TARGET_THREADS},
    {176, FUZZ_OP_FORK, FUZZ_TARGET_THREADS},
    {180, FUZZ_OP_FAIL_OS, FUZZ_TARGET_THREADS},
    {208, FUZZ_OP_RESUME, FUZZ_TARGET_THREADS},
    {220, FUZZ_OP_RACE, FUZZ_TARGET_THREADS},
    {224, FUZZ_OP_SIGNAL, FUZZ_TARGET_THREADS},
    {227, FUZZ_OP_SYSTEM, FUZZ_TARGET_THREADS},
    {235, FUZZ_OP_CHURN, FUZZ_TARGET_THREADS},
    {256, FUZZ_OP_RESERVED, 0},
};

fuzz_op_kind fuzz_kind_of(fuzz_target target, uint8_t opcode)
{
    const opcode_row *row = target == FUZZ_TARGET_THREADS ? thread_opcodes : opcodes;
    while (opcode >= row->end)
        row++;
    return row->targets & target ? row->kind : FUZZ_OP_RESERVED;
}

bool fuzz_target_named(const char *name, fuzz_target *target)
{
    if (strcmp(name, "heap") == 0)
        *target = FUZZ_TARGET_HEAP;
    else if (strcmp(name, "misuse") == 0)
        *target = FUZZ_TARGET_MISUSE;
    else if (strcmp(name, "malloc") == 0)
        *target = FUZZ_TARGET_MALLOC;
    else if (strcmp(name, "threads") == 0)
        *target = FUZZ_TARGET_THREADS;
    else
        return false;
    return true;
}

static int32_t read_code(const uint8_t *bytes)
{
    return bytes[0] | bytes[1] << 8;
}

static fuzz_size exactly(int32_t bytes)
{
    return (fuzz_size){FUZZ_FROM_ZERO, 0, bytes};
}

/* The top 4 bits pick a family of sizes, and the other 12 a member. */
static fuzz_size decode_size(int32_t code)
{
    /* Edges are those of 16-byte granules, which are also edges of 8-byte ones. */
    enum { GRANULE = 16, SEGMENT = 64 * GRANULE, PAGE = 4096, SEALS = 9 };
    static const int32_t nudges[] = {0, 1,  -1, 0, 16, -16, -15, -32,
                                     0, 17, -8, 8, 0,  -48, 32,  -1024};
    static const fuzz_size_base limits[] = {FUZZ_FROM_SIZE_MAX, FUZZ_FROM_PTRDIFF_MAX,
                                            FUZZ_FROM_UINT32_MAX, FUZZ_FROM_REGION_MAX};
    int32_t value = code & 0xFFF;
    int32_t nudge = PICK(nudges, (size_t)value);
    int32_t near = (value & 63) - 32;

    switch (code >> 12) {
    case 0:
    case 1:
    case 2:
        return exactly(value & 63);
    case 3:
    case 4:
        return exactly(value & 255);
    case 5:
        return exactly(value & 1023);
    case 6:
        return exactly(value);
    case 7:
        return exactly(GRANULE * (1 + (value >> 2 & 63)) - SEALS - 1 + (value & 3));
    case 8:
        return exactly(SEGMENT * (2 + (value >> 4 & 15)) - SEALS + nudge);
    case 9:
        return exactly(PAGE * (1 + (value >> 6)) + near);
    case 10:
        return exactly((32 << (value >> 6) % 18) + near);
    case 11:
    case 12:
        return (fuzz_size){FUZZ_FROM_RUN, (unsigned)value >> 4 & 15, nudge};
    case 13:
        return (fuzz_size){FUZZ_FROM_BLOCK, 0, near * (value >> 10 == 3 ? 128 : 1)};
    case 14:
        return (fuzz_size){FUZZ_FROM_BLOCK_AND_RUN, 0, nudge};
    default:
        return (fuzz_size){limits[value >> 10], 0, (value & 512) != 0 ? near * 256 : near};
    }
}

size_t fuzz_size_in_bytes(fuzz_size size, size_t measured)
{
    uint64_t base = measured;
    if (size.base == FUZZ_FROM_ZERO)
        base = 0;
    else if (size.base == FUZZ_FROM_SIZE_MAX)
        base = SIZE_MAX;
    else if (size.base == FUZZ_FROM_PTRDIFF_MAX)
        base = PTRDIFF_MAX;
    else if (size.base == FUZZ_FROM_UINT32_MAX)
        base = UINT32_MAX;
    else if (size.base == FUZZ_FROM_REGION_MAX)
        base = (uint64_t)CM_MAX_REGION_GRANULES * CM_GRANULE;
    size_t bytes = base > SIZE_MAX ? SIZE_MAX : (size_t)base;
    if (size.offset < 0)
        return bytes > (size_t)-size.offset ? bytes - (size_t)-size.offset : 0;
    return bytes < SIZE_MAX - (size_t)size.offset ? bytes + (size_t)size.offset : SIZE_MAX;
}

/* Mostly small, because that is fast; some cross the sizes at which the index gains a level. */
static int32_t decode_region_size(int32_t code)
{
    int32_t value = code & 0xFFF;
    switch (code >> 12) {
    case 8:
        return value & 1023;
    case 9:
    case 10:
    case 11:
        return 512 + (value & 2047);
    case 12:
    case 13:
        return 15000 + value;
    case 14:
        return 16384 + 13 * value;
    case 15:
        return value < 2048 ? 32768 + value : 240000 + 15 * value;
    default:
        return 4096 + (code >> 2);
    }
}

/* Mostly small factors; the others make count * size wrap around to a small size. */
static uint64_t decode_factor(uint8_t x)
{
    return x < 192 ? x % 12U : (UINT64_C(1) << (x & 63)) + (x & 1U);
}

static uint64_t decode_alignment(uint8_t x)
{
    if (x < 208)
        return UINT64_C(1) << x % 13;
    if (x < 240)
        return UINT64_C(1) << (x < 224 ? x - 208 + 16 : x - 224 + 48);
    return UINT64_C(24) * (x - 240U);
}

static void decode_write(fuzz_op *op, uint8_t x, uint8_t y, int32_t code)
{
    op->mask = y != 0 ? y : 1;
    op->count = x < 192 ? 1 : 1U + (x & 31U);
    if (op->kind == FUZZ_OP_WRITE_FREED)
        op->offset = code % 2 == 0 ? code / 2 : -1 - code / 2 % 64; /* Negative: from the end. */
    else if (op->kind == FUZZ_OP_UNDERFLOW)
        op->offset = code & 7;
    else
        op->offset = code >> 15 != 0 ? code & 15 : 0;
}

static void decode_pointer(fuzz_op *op, uint8_t x, uint8_t y)
{
    static const fuzz_call calls[] = {FUZZ_CALL_FREE,    FUZZ_CALL_FREE,     FUZZ_CALL_FREE,
                                      FUZZ_CALL_REALLOC, FUZZ_CALL_REALLOC,  FUZZ_CALL_SIZE,
                                      FUZZ_CALL_MARK,    FUZZ_CALL_IS_MARKED};
    op->call = PICK(calls, x);
    op->wild = (fuzz_wild)((x >> 3) % 6);
    op->count = op->slot;
    op->offset = y < 128 ? 16 * ((y & 31) - 8) : y - 160;
}

static fuzz_system decode_system(uint8_t x, uint8_t y)
{
    static const size_t pages[] = {4096, 4096, 16 << 10, 64 << 10};
    static const size_t budgets[] = {SIZE_MAX, 0, 1, 3, 8, 16, 40, SIZE_MAX};
    return (fuzz_system){.page_size = PICK(pages, x),
                         .old_kernel = (x & 4) != 0,
                         .vectors = (fuzz_vectors)(x / 8 % 3),
                         .guards_by_site = true,
                         .guard_budget = PICK(budgets, y),
                         .suppresses_leaks = (y & 8) != 0};
}

static fuzz_traits decode_traits(uint8_t x, uint8_t y, unsigned slot)
{
    static const fuzz_leak_hook hooks[] = {FUZZ_NO_LEAK_HOOK, FUZZ_NO_LEAK_HOOK,
                                           FUZZ_HOOK_SUPPRESSES, FUZZ_HOOK_TURNS_OFF};
    return (fuzz_traits){.replaces_operators = (x & 1) != 0,
                         .new_handlers = x >> 1 & 3U,
                         .leak_hook = PICK(hooks, x >> 3U),
                         .takes_snapshot = (x & 32) != 0,
                         .focus_step = y < 192 ? y % 16U : 0,
                         .exempt_step = slot};
}

static void decode_operands(fuzz_op *op, uint8_t x, uint8_t y, int32_t code)
{
    switch (op->kind) {
    case FUZZ_OP_CALLOC:
    case FUZZ_OP_REALLOC_ARRAY:
        op->count = decode_factor(x);
        break;
    case FUZZ_OP_ALIGNED:
    case FUZZ_OP_ALIGNED_REALLOC:
        op->alignment = decode_alignment(x);
        break;
    case FUZZ_OP_ALLOC_MANY:
        op->count = 2U + (x < 224 ? x % 16U : 4U * (x & 31U));
        break;
    case FUZZ_OP_CHURN:
        op->count = x < 240 ? 8U + x % 48U : 100U + 16U * (x % 16U);
        break;
    case FUZZ_OP_FREE_MANY:
    case FUZZ_OP_CHECK:
    case FUZZ_OP_WALK:
        op->count = 1U + x % 4U;
        break;
    case FUZZ_OP_ADD_REGION:
    case FUZZ_OP_EXTEND:
        op->count = op->slot;
        op->place = (fuzz_place)(x % 3);
        op->offset = op->place == FUZZ_PLACE_PAGE || y >= 192 ? y : 0;
        op->size = x >= 252 ? (fuzz_size){FUZZ_FROM_SIZE_MAX, 0, -(code & 63)}
                            : exactly(decode_region_size(code));
        break;
    case FUZZ_OP_SET_FIT:
        op->fit = (fuzz_fit)(x % 8);
        break;
    case FUZZ_OP_STALE_POINTER:
    case FUZZ_OP_NEAR_POINTER:
    case FUZZ_OP_WILD_POINTER:
        decode_pointer(op, x, y);
        break;
    case FUZZ_OP_UNDERFLOW:
    case FUZZ_OP_OVERFLOW:
    case FUZZ_OP_WRITE_FREED:
        decode_write(op, x, y, code);
        break;
    case FUZZ_OP_COPY_HEADER:
    case FUZZ_OP_LINK:
        op->count = x % FUZZ_SLOTS;
        break;
    case FUZZ_OP_FLIP_INDEX:
        op->count = op->slot;
        op->mask = (uint8_t)(1U << y % 8);
        op->offset = code;
        break;
    case FUZZ_OP_THREAD:
        op->count = x % FUZZ_THREADS;
        break;
    case FUZZ_OP_FAIL_OS:
        op->offset = x % 8;
        op->count = y < 192 ? 1U + y % 4U : 64;
        break;
    case FUZZ_OP_SYSTEM:
        op->system = decode_system(x, y);
        break;
    case FUZZ_OP_TRAITS:
        op->traits = decode_traits(x, y, op->slot);
        break;
    case FUZZ_OP_EVENT:
        op->count = x;
        op->mask = y != 0 ? y : 1;
        break;
    case FUZZ_OP_CRASH:
        op->count = x % 8U;
        op->offset = y % 40;
        break;
    case FUZZ_OP_CHANGE_PAGES:
        op->habit = (fuzz_habit)(x % 4);
        op->count = x / 4 % 4U;
        op->offset = y < 128 ? 0 : code;
        break;
    case FUZZ_OP_CONFIGURE: /* Owners, silence and the wipe limit. */
        op->variant = x % 4 != 0;
        op->offset = x >= 224;
        op->count = y < 192 ? y / 2U : 0;
        break;
    default:
        break;
    }
}

static fuzz_stop decode_stop(unsigned code)
{
    if (code < 16)
        return (fuzz_stop){FUZZ_STOP_AT_ANY, 0};
    if (code < 44)
        return (fuzz_stop){FUZZ_STOP_AT_ANY, code - 15};
    return code < 56 ? (fuzz_stop){FUZZ_STOP_AT_EXCHANGE, code - 43}
                     : (fuzz_stop){FUZZ_STOP_AT_SYSTEM_CALL, code - 55};
}

static void decode_schedule(fuzz_op *op, uint8_t x, uint8_t y)
{
    op->thread = y % FUZZ_THREADS;
    op->stop = decode_stop(y / FUZZ_THREADS);
    op->in_stdio = op->kind == FUZZ_OP_ALLOC && x >= 224;
    if (op->kind == FUZZ_OP_RESUME && x >= 128)
        op->stop.count *= x % 16U + 1;
    if (op->kind == FUZZ_OP_SIGNAL)
        op->count = x % 8U;
    if (op->kind == FUZZ_OP_RACE) {
        op->rival = (op->thread + 1 + x % (FUZZ_THREADS - 1U)) % FUZZ_THREADS;
        op->rival_stop = decode_stop(x / FUZZ_THREADS);
        op->call = op->variant >= 8 ? FUZZ_CALL_REALLOC : FUZZ_CALL_FREE;
    }
}

static void read_record(const fuzz_program *program, uint8_t record[FUZZ_RECORD_SIZE])
{
    size_t start = program->step * FUZZ_RECORD_SIZE;
    for (size_t i = 0; i < FUZZ_RECORD_SIZE; i++)
        record[i] = start + i < program->size ? program->data[start + i] : 0;
}

/* Moves to the next record that the target acts on. */
static bool advance(fuzz_program *program, uint8_t record[FUZZ_RECORD_SIZE])
{
    while ((program->step + 1) * FUZZ_RECORD_SIZE < program->size) {
        program->step++;
        read_record(program, record);
        fuzz_op_kind kind = fuzz_kind_of(program->target, record[FUZZ_AT_OPCODE]);
        if (kind == FUZZ_OP_EVENT ? record[FUZZ_AT_SLOT] / FUZZ_SLOTS < FUZZ_EVENTS
                                  : kind != FUZZ_OP_RESERVED)
            return true;
    }
    return false;
}

fuzz_program fuzz_open(fuzz_target target, const uint8_t *data, size_t size)
{
    fuzz_program program = {.target = target, .data = data};
    program.size = size < FUZZ_MAX_INPUT_SIZE ? size : FUZZ_MAX_INPUT_SIZE;
    read_record(&program, program.setup);
    return program;
}

bool fuzz_next(fuzz_program *program, fuzz_op *op)
{
    uint8_t record[FUZZ_RECORD_SIZE];
    if (!advance(program, record))
        return false;
    int32_t code = read_code(&record[FUZZ_AT_SIZE]);
    *op = (fuzz_op){
        .kind = fuzz_kind_of(program->target, record[FUZZ_AT_OPCODE]),
        .step = program->step,
        .slot = record[FUZZ_AT_SLOT] % FUZZ_SLOTS,
        .variant = record[FUZZ_AT_SLOT] / FUZZ_SLOTS,
        .size = decode_size(code),
    };
    decode_operands(op, record[FUZZ_AT_X], record[FUZZ_AT_Y], code);
    if (program->target == FUZZ_TARGET_THREADS && op->kind != FUZZ_OP_FAIL_OS &&
        op->kind != FUZZ_OP_SYSTEM) {
        op->is_scheduled = true;
        decode_schedule(op, record[FUZZ_AT_X], record[FUZZ_AT_Y]);
    }
    return true;
}

size_t fuzz_tidy(fuzz_target target, const uint8_t *data, size_t size,
                 uint8_t tidy[FUZZ_MAX_INPUT_SIZE])
{
    fuzz_program program = fuzz_open(target, data, size);
    memcpy(tidy, program.setup, FUZZ_RECORD_SIZE);
    tidy[FUZZ_AT_VERSION] = 0;
    size_t length = FUZZ_RECORD_SIZE;
    for (uint8_t record[FUZZ_RECORD_SIZE]; advance(&program, record); length += sizeof record)
        memcpy(tidy + length, record, sizeof record);
    return length;
}

fuzz_heap_setup fuzz_decode_heap_setup(const fuzz_program *program)
{
    static const fuzz_fit fits[] = {FUZZ_FIT_FIRST, FUZZ_FIT_FIRST, FUZZ_FIT_FIRST,
                                    FUZZ_FIT_BEST,  FUZZ_FIT_WORST, FUZZ_FIT_HIGHEST,
                                    FUZZ_FIT_SNUG,  FUZZ_FIT_PICKY};
    static const size_t quarantines[] = {0, 1, 0, 2, 0, 3, 0, 4, 0, 8, 0, 2, 0, 5, 0, 40};
    const uint8_t *setup = program->setup;
    uint8_t flags = setup[FUZZ_AT_FLAGS];
    unsigned growth = flags >> 3 & 7U;
    /* Two values stand for configurations that cm_heap_init must refuse. */
    bool contradictory = flags >= 254;
    fuzz_op configure = {0};
    fuzz_program steps = fuzz_open(program->target, program->data, program->size);
    for (fuzz_op op; fuzz_next(&steps, &op);)
        configure = op.kind == FUZZ_OP_CONFIGURE ? op : configure;
    return (fuzz_heap_setup){
        .size = (size_t)decode_region_size(read_code(&setup[FUZZ_AT_HEAP_SIZE])),
        .misalignment = setup[FUZZ_AT_LAYOUT] >> 4,
        .quarantine = PICK(quarantines, setup[FUZZ_AT_LAYOUT]),
        .fit = contradictory ? (fuzz_fit)(flags & 7) : PICK(fits, flags),
        .growth = growth <= FUZZ_GROW_EXTEND_IN_STEPS ? (fuzz_growth)growth : FUZZ_GROW_NO_CALLBACK,
        .locks = (flags & 64) != 0,
        .key = setup[FUZZ_AT_KEY] * UINT64_C(0x9E3779B97F4A7C15),
        .owners = configure.variant != 0,
        .silent = configure.offset != 0,
        .wipe_limit = (size_t)configure.count,
    };
}

fuzz_system fuzz_decode_system(const fuzz_program *program)
{
    fuzz_system system = {.page_size = 4096, .guard_budget = SIZE_MAX};
    fuzz_program steps = fuzz_open(program->target, program->data, program->size);
    for (fuzz_op op; fuzz_next(&steps, &op);)
        system = op.kind == FUZZ_OP_SYSTEM ? op.system : system;
    system.few_mappings = program->setup[3] >> 7 != 0;
    system.old_kernel |= system.few_mappings;
    return system;
}

fuzz_traits fuzz_decode_traits(const fuzz_program *program)
{
    fuzz_traits traits = {0};
    fuzz_program steps = fuzz_open(program->target, program->data, program->size);
    size_t wipe_limit = SIZE_MAX;
    bool has_other_operators = false;
    for (fuzz_op op; fuzz_next(&steps, &op);) {
        traits = op.kind == FUZZ_OP_TRAITS ? op.traits : traits;
        if (op.kind == FUZZ_OP_EVENT && op.variant == FUZZ_EVENT_WIPE_LIMIT)
            wipe_limit = fuzz_wipe_limit_of(&op);
        has_other_operators |= op.kind == FUZZ_OP_EVENT && op.variant == FUZZ_EVENT_OTHER_OPERATORS;
    }
    traits.wipe_limit = wipe_limit;
    traits.has_other_operators = has_other_operators;
    return traits;
}

void fuzz_decode_options(const fuzz_program *program, char text[FUZZ_TEXT_CAPACITY])
{
    static const char *const profiles[] = {"default", "default", "debug", "guard"};
    static const char *const shuffles[] = {"", ":shuffle=1"};
    static const char *const samples[] = {"", "", ":sample_rate=1", ":sample_rate=5"};
    static const char *const limits[] = {"", "", "", "", "", "", ":limit=4096", ":limit=1000000"};
    static const char *const failures[] = {"", "", "", "", "", "", ":fail_rate=1", ":fail_rate=7"};
    static const char *const quarantines[] = {"", ":quarantine=0", ":quarantine=1024",
                                              ":quarantine=65536"};
    static const char *const red_zones[] = {"", "", ":red_zone=16", ":red_zone=256"};
    static const char *const guards[] = {"", "", ":guard_side=before", ":guard_align=1"};
    static const char *const pairings[] = {"", "", ":check_pairing=1", ":check_pairing=0"};
    static const char *const wipes[] = {"", "", ":wipe_limit=4096", ":wipe_limit=1048576"};
    static const char *const formats[] = {"", ":format=json"};
    static const char *const extras[] = {
        "",         "",        ":leaks=1",         ":leaks=1",
        ":stats=1", ":help=1", ":log_path=log.%p", ":stack_depth=0"};
    const uint8_t *setup = program->setup;
    unsigned output = program->target == FUZZ_TARGET_THREADS ? 0 : setup[3];
    snprintf(text, FUZZ_TEXT_CAPACITY, "profile=%s:seed=%u%s%s%s%s%s%s%s%s%s%s%s",
             PICK(profiles, setup[0]), setup[FUZZ_AT_KEY], PICK(shuffles, setup[0] >> 2U),
             PICK(samples, setup[0] >> 3U), PICK(limits, setup[0] >> 5U), PICK(failures, setup[1]),
             PICK(quarantines, setup[1] >> 3U), PICK(red_zones, setup[1] >> 5U),
             PICK(guards, setup[2]), PICK(pairings, setup[2] >> 2U), PICK(wipes, setup[2] >> 4U),
             PICK(formats, output), PICK(extras, output >> 1U));
}
