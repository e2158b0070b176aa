#include "foreign/calls.h"

/* Above this, only malloc is asked: honest allocators would zero or copy gigabytes. */
enum { LARGEST_WORKED_SIZE = 8 << 20, LARGEST_ALIGNMENT = 1 << 20, NO_BLOCK = FOREIGN_MAX_BLOCKS };

const char *const foreign_names[FOREIGN_FUNCTIONS] = {"malloc",  "free",          "calloc",
                                                      "realloc", "aligned_alloc", "posix_memalign"};

typedef struct decoder {
    foreign_program *program;
    unsigned made;
    unsigned slots[FUZZ_SLOTS];
    bool live[FOREIGN_MAX_BLOCKS + 1];
    size_t sizes[FOREIGN_MAX_BLOCKS + 1];
} decoder;

static bool is_laborious(size_t size)
{
    return size > LARGEST_WORKED_SIZE && size < PTRDIFF_MAX / 2;
}

static void add(decoder *state, foreign_call call)
{
    state->program->calls[state->program->count++] = call;
}

static void add_free(decoder *state, unsigned block)
{
    if (state->live[block])
        add(state, (foreign_call){.function = FOREIGN_FREE, .block = block});
    state->live[block] = false;
}

static void add_block(decoder *state, unsigned slot, foreign_call call, size_t bytes)
{
    if (state->made == FOREIGN_MAX_BLOCKS)
        return;
    call.block = state->slots[slot] = state->made++;
    state->live[call.block] = true;
    state->sizes[call.block] = bytes;
    add(state, call);
    if (bytes > LARGEST_WORKED_SIZE)
        add_free(state, call.block);
}

static void add_aligned(decoder *state, const fuzz_op *op, size_t size)
{
    size_t alignment = (size_t)op->alignment;
    if (alignment < sizeof(void *) || alignment > LARGEST_ALIGNMENT ||
        (alignment & (alignment - 1)) != 0 || is_laborious(size))
        return;
    foreign_call call = {FOREIGN_POSIX_MEMALIGN, 0, alignment, size};
    if (op->variant % 2 == 0) {
        /* C11 wants a multiple of the alignment. */
        call.function = FOREIGN_ALIGNED_ALLOC;
        call.size = (size < alignment ? alignment : size) & ~(alignment - 1);
    }
    add_block(state, op->slot, call, call.size);
}

static void add_op(decoder *state, const fuzz_op *op)
{
    unsigned block = state->slots[op->slot];
    size_t size = fuzz_size_in_bytes(op->size, state->sizes[block]);
    size_t count = (size_t)op->count;
    size_t product = size != 0 && count > SIZE_MAX / size ? SIZE_MAX : count * size;
    if (op->kind == FUZZ_OP_ALLOC || op->kind == FUZZ_OP_ALLOC_MANY) {
        for (size_t left = op->kind == FUZZ_OP_ALLOC || size > 4096 ? 1 : count; left > 0; left--)
            add_block(state, op->slot, (foreign_call){FOREIGN_MALLOC, 0, 0, size}, size);
    } else if (op->kind == FUZZ_OP_CALLOC && !is_laborious(product)) {
        add_block(state, op->slot, (foreign_call){FOREIGN_CALLOC, 0, count, size}, product);
    } else if (op->kind == FUZZ_OP_ALIGNED) {
        add_aligned(state, op, size);
    } else if (op->kind == FUZZ_OP_REALLOC && state->live[block] && size != 0 &&
               !is_laborious(size)) {
        add(state, (foreign_call){FOREIGN_REALLOC, block, 0, size});
        state->sizes[block] = size <= LARGEST_WORKED_SIZE ? size : state->sizes[block];
    } else if (op->kind == FUZZ_OP_FREE) {
        add_free(state, block);
    } else if (op->kind == FUZZ_OP_FREE_MANY) {
        for (size_t each = op->slot % count; each < state->made; each += count)
            add_free(state, (unsigned)each);
    }
}

void foreign_decode(const uint8_t *data, size_t size, foreign_program *program)
{
    decoder state = {.program = program};
    program->count = 0;
    for (size_t slot = 0; slot < FUZZ_SLOTS; slot++)
        state.slots[slot] = NO_BLOCK;
    fuzz_program input = fuzz_open(FUZZ_TARGET_HEAP, data, size);
    for (fuzz_op op; fuzz_next(&input, &op);)
        add_op(&state, &op);
    for (unsigned block = 0; block < state.made; block++)
        add_free(&state, block);
}

void foreign_describe(const foreign_call *call, char text[FUZZ_TEXT_CAPACITY])
{
    const char *name = foreign_names[call->function];
    unsigned id = call->block;
    if (call->function == FOREIGN_MALLOC)
        snprintf(text, FUZZ_TEXT_CAPACITY, "p%u = malloc(%zu)", id, call->size);
    else if (call->function == FOREIGN_FREE)
        snprintf(text, FUZZ_TEXT_CAPACITY, "free(p%u)", id);
    else if (call->function == FOREIGN_REALLOC)
        snprintf(text, FUZZ_TEXT_CAPACITY, "p%u = realloc(p%u, %zu)", id, id, call->size);
    else if (call->function == FOREIGN_POSIX_MEMALIGN)
        snprintf(text, FUZZ_TEXT_CAPACITY, "%s(&p%u, %zu, %zu)", name, id, call->factor,
                 call->size);
    else
        snprintf(text, FUZZ_TEXT_CAPACITY, "p%u = %s(%zu, %zu)", id, name, call->factor,
                 call->size);
}
