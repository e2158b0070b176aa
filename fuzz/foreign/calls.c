#include "foreign/calls.h"

#include <string.h>

/* Above this, only malloc is asked: honest allocators would zero or copy gigabytes. */
enum {
    LARGEST_WORKED_SIZE = 8 << 20,
    LARGEST_ALIGNMENT = 1 << 20,
    NO_BLOCK = FOREIGN_INPUT_BLOCKS
};

/* reclaim.inc notices the loss of larger blocks. */
enum { LARGEST_IN_ROUNDS = 64 << 10 };

const char *const foreign_names[] = {
    "malloc",    "free",         "calloc",  "realloc", "aligned_alloc", "posix_memalign",
    "free_null", "realloc_null", "largest", "quarter", "largest_again", "rounds"};

typedef struct decoder {
    foreign_program *program;
    bool with_edges;
    unsigned made;
    unsigned slots[FUZZ_SLOTS];
    bool live[NO_BLOCK + 1];
    size_t sizes[NO_BLOCK + 1];
} decoder;

bool foreign_is_listed(const char *list, const char *name)
{
    if (list == NULL || name == NULL)
        return false;
    for (size_t length = 0; *list != '\0'; list += length + (length == 0)) {
        length = strcspn(list, ", ");
        if (length == strlen(name) && strncmp(list, name, length) == 0)
            return true;
    }
    return false;
}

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
    if (state->made == FOREIGN_INPUT_BLOCKS)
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

static void add_realloc(decoder *state, unsigned slot, size_t size)
{
    unsigned block = state->slots[slot];
    if (state->live[block] && (size != 0 || state->with_edges)) {
        add(state, (foreign_call){FOREIGN_REALLOC, block, 0, size});
        state->sizes[block] = size <= LARGEST_WORKED_SIZE ? size : state->sizes[block];
    } else if (state->with_edges) {
        add_block(state, slot, (foreign_call){FOREIGN_REALLOC_NULL, 0, 0, size}, size);
    }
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
    } else if (op->kind == FUZZ_OP_REALLOC && !is_laborious(size)) {
        add_realloc(state, op->slot, size);
    } else if (op->kind == FUZZ_OP_FREE && !state->live[block] && state->with_edges) {
        add(state, (foreign_call){.function = FOREIGN_FREE_NULL});
    } else if (op->kind == FUZZ_OP_FREE) {
        add_free(state, block);
    } else if (op->kind == FUZZ_OP_FREE_MANY) {
        for (size_t each = op->slot % count; each < state->made; each += count)
            add_free(state, (unsigned)each);
    }
}

/* So that even an empty input makes each of them. */
static void add_edges(decoder *state)
{
    add(state, (foreign_call){.function = FOREIGN_FREE_NULL});
    add_block(state, 0, (foreign_call){FOREIGN_REALLOC_NULL, 0, 0, 24}, 24);
    add_free(state, state->slots[0]);
    add_block(state, 0, (foreign_call){FOREIGN_MALLOC, 0, 0, 24}, 24);
    add(state, (foreign_call){FOREIGN_REALLOC, state->slots[0], 0, 0});
    add_free(state, state->slots[0]);
}

/* Cuts up the large block, and frees the middle part last, which must merge both ways. */
static void add_quarters(foreign_program *program)
{
    enum { FRONT = FOREIGN_INPUT_BLOCKS, MIDDLE, BACK };
    static const foreign_call calls[] = {{.function = FOREIGN_QUARTER, .block = FRONT},
                                         {.function = FOREIGN_QUARTER, .block = MIDDLE},
                                         {.function = FOREIGN_QUARTER, .block = BACK},
                                         {.function = FOREIGN_FREE, .block = FRONT},
                                         {.function = FOREIGN_FREE, .block = BACK},
                                         {.function = FOREIGN_FREE, .block = MIDDLE},
                                         {.function = FOREIGN_LARGEST_AGAIN}};
    memcpy(program->calls + program->count, calls, sizeof calls);
    program->count += sizeof calls / sizeof *calls;
}

void foreign_decode(const uint8_t *data, size_t size, unsigned extras, foreign_program *program)
{
    decoder state = {.program = program, .with_edges = (extras & FOREIGN_WITH_EDGES) != 0};
    program->count = 0;
    for (size_t slot = 0; slot < FUZZ_SLOTS; slot++)
        state.slots[slot] = NO_BLOCK;
    if (state.with_edges)
        add_edges(&state);
    if ((extras & FOREIGN_WITH_RECLAIM) != 0) {
        add(&state, (foreign_call){.function = FOREIGN_LARGEST});
        add(&state, (foreign_call){.function = FOREIGN_LARGEST_AGAIN});
    }
    fuzz_program input = fuzz_open(FUZZ_TARGET_HEAP, data, size);
    for (fuzz_op op; fuzz_next(&input, &op);)
        add_op(&state, &op);
    for (unsigned block = 0; block < state.made; block++)
        add_free(&state, block);
    if ((extras & FOREIGN_WITH_RECLAIM) != 0)
        add_quarters(program);
}

bool foreign_rounds(size_t number, foreign_program *program)
{
    size_t size = LARGEST_IN_ROUNDS;
    for (; number > 0; number--)
        size = size * 2 / 3;
    program->count = 1;
    program->calls[0] = (foreign_call){.function = FOREIGN_ROUNDS, .size = size};
    return size >= sizeof(void *);
}

static const char *kind_by_size(const foreign_call *call, const cm_allocator *tested)
{
    size_t most = tested->memory != NULL ? tested->memory_size : LARGEST_WORKED_SIZE;
    size_t count = call->function == FOREIGN_CALLOC ? call->factor : 1;
    if (call->function == FOREIGN_FREE || call->function == FOREIGN_FREE_NULL ||
        call->function >= FOREIGN_LARGEST)
        return NULL;
    if (call->size == 0 || count == 0)
        return call->function == FOREIGN_REALLOC ? "realloc-zero" : "malloc-zero";
    return count > most / call->size ? "size-overflow" : NULL;
}

static const char *kind_by_function(const foreign_call *call)
{
    if (call->function >= FOREIGN_LARGEST)
        return "lost-memory";
    if (call->function == FOREIGN_REALLOC_NULL)
        return "realloc-null";
    return call->function == FOREIGN_FREE_NULL ? "free-null" : NULL;
}

const char *foreign_kind_of(const foreign_call *call, const cm_allocator *tested)
{
    const char *kind = kind_by_size(call, tested);
    return kind != NULL ? kind : kind_by_function(call);
}

bool foreign_is_skipped(const foreign_call *call, const cm_allocator *tested)
{
    return foreign_is_listed(tested->skip, kind_by_size(call, tested)) ||
           foreign_is_listed(tested->skip, kind_by_function(call));
}

static void print_call(FILE *out, const foreign_call *call, size_t largest)
{
    const char *name = foreign_names[call->function];
    unsigned id = call->block;
    char large[24] = "LARGEST";
    if (largest != 0)
        snprintf(large, sizeof large, "%zu", largest);
    if (call->function == FOREIGN_MALLOC)
        fprintf(out, "p%u = malloc(%zu)", id, call->size);
    else if (call->function == FOREIGN_FREE)
        fprintf(out, "free(p%u)", id);
    else if (call->function == FOREIGN_FREE_NULL)
        fputs("free(NULL)", out);
    else if (call->function == FOREIGN_REALLOC)
        fprintf(out, "p%u = realloc(p%u, %zu)", id, id, call->size);
    else if (call->function == FOREIGN_REALLOC_NULL)
        fprintf(out, "p%u = realloc(NULL, %zu)", id, call->size);
    else if (call->function == FOREIGN_POSIX_MEMALIGN)
        fprintf(out, "%s(&p%u, %zu, %zu)", name, id, call->factor, call->size);
    else if (call->function == FOREIGN_LARGEST)
        fprintf(out, "free(malloc(%s))  // about the largest that succeeds, as many as fit", large);
    else if (call->function == FOREIGN_QUARTER)
        fprintf(out, "p%u = malloc(%s / 4)", id, large);
    else if (call->function == FOREIGN_LARGEST_AGAIN)
        fprintf(out, "free(malloc(%s))  // again", large);
    else if (call->function == FOREIGN_ROUNDS)
        fprintf(out, "repeat: make and resize blocks of %zu bytes, fill the heap, free everything",
                call->size);
    else
        fprintf(out, "p%u = %s(%zu, %zu)", id, name, call->factor, call->size);
}

void foreign_print_listing(FILE *out, const foreign_program *program,
                           const foreign_outcome *outcome)
{
    if (program->count == 0)
        fputs("    no calls\n", out);
    for (size_t i = 0; i < program->count; i++) {
        int result = outcome != NULL ? outcome->results[i] : FOREIGN_MADE;
        if (result == FOREIGN_LEFT_OUT)
            continue;
        fputs("    ", out);
        print_call(out, &program->calls[i], outcome != NULL ? outcome->largest : 0);
        fputs(result == FOREIGN_GAVE_NULL ? "  // returned NULL\n" : "\n", out);
    }
}
