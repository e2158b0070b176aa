#include "mutator/mutate.h"

#include <string.h>

enum { RECORD = FUZZ_RECORD_SIZE, MAX_STRETCH = 8 };

static size_t below(uint64_t *random, size_t bound)
{
    *random = *random * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (size_t)(*random >> 33) % bound;
}

static uint8_t any_byte(uint64_t *random)
{
    return (uint8_t)below(random, 256);
}

/* Leaves the setup and whole operations. False if not even the setup fits. */
static bool normalise(fuzz_input *input)
{
    if (input->capacity > FUZZ_MAX_INPUT_SIZE)
        input->capacity = FUZZ_MAX_INPUT_SIZE;
    input->capacity -= input->capacity % RECORD;
    if (input->capacity == 0)
        return false;
    if (input->size > input->capacity)
        input->size = input->capacity;
    while (input->size == 0 || input->size % RECORD != 0)
        input->data[input->size++] = 0;
    return true;
}

static size_t op_count(const fuzz_input *input)
{
    return input->size / RECORD - 1;
}

static uint8_t *op_at(const fuzz_input *input, size_t index)
{
    return input->data + (index + 1) * RECORD;
}

static void insert(fuzz_input *input, size_t index, const uint8_t *ops, size_t count)
{
    size_t room = (input->capacity - input->size) / RECORD;
    count = count < room ? count : room;
    memmove(op_at(input, index + count), op_at(input, index), (op_count(input) - index) * RECORD);
    memcpy(op_at(input, index), ops, count * RECORD);
    input->size += count * RECORD;
}

static uint8_t any_opcode(fuzz_target target, uint64_t *random)
{
    /* It stands for many events. */
    uint8_t opcode = UINT8_MAX;
    if (fuzz_kind_of(target, opcode) == FUZZ_OP_EVENT && below(random, 32) == 0)
        return opcode;
    do
        opcode = any_byte(random);
    while (fuzz_kind_of(target, opcode) == FUZZ_OP_RESERVED);
    return opcode;
}

/* Most take the slot of an earlier operation, so that they meet a block, and some its size. */
static void insert_new(fuzz_target target, fuzz_input *input, size_t index, uint64_t *random)
{
    uint8_t op[RECORD] = {any_opcode(target, random)};
    for (size_t i = 1; i < RECORD; i++)
        op[i] = any_byte(random);
    if (index > 0 && below(random, 4) != 0) {
        const uint8_t *earlier = op_at(input, index - 1 - below(random, index < 4 ? index : 4));
        op[FUZZ_AT_SLOT] = (uint8_t)(op[FUZZ_AT_SLOT] - op[FUZZ_AT_SLOT] % FUZZ_SLOTS +
                                     earlier[FUZZ_AT_SLOT] % FUZZ_SLOTS);
        if (below(random, 4) == 0)
            memcpy(&op[FUZZ_AT_SIZE], &earlier[FUZZ_AT_SIZE], 2);
    }
    insert(input, index, op, 1);
}

/* Setting a run up and checking its end cost as much as dozens of operations, so half of the
 * insertions are long. */
static size_t how_many_new(uint64_t *random)
{
    return 1 + below(random, below(random, 2) == 0 ? 64 : 4);
}

static void resize(uint8_t *op, uint64_t *random)
{
    if (below(random, 2) == 0) {
        op[FUZZ_AT_SIZE] = (uint8_t)(op[FUZZ_AT_SIZE] + below(random, 33) - 16);
    } else {
        op[FUZZ_AT_SIZE] = any_byte(random);
        op[FUZZ_AT_SIZE + 1] = any_byte(random);
    }
}

static void mutate_once(fuzz_target target, fuzz_input *input, uint64_t *random)
{
    size_t count = op_count(input);
    size_t index = count > 0 ? below(random, count) : 0;
    size_t stretch = 1 + below(random, MAX_STRETCH);
    stretch = stretch < count - index ? stretch : count - index;
    uint8_t *op = op_at(input, index);
    uint8_t copy[MAX_STRETCH * RECORD];

    switch (below(random, count > 0 ? 12 : 2)) {
    case 0:
        input->data[below(random, FUZZ_AT_VERSION)] = any_byte(random);
        break;
    case 2:
    case 3:
        memmove(op, op + stretch * RECORD, (count - index - stretch) * RECORD);
        input->size -= stretch * RECORD;
        break;
    case 4:
        memcpy(copy, op, stretch * RECORD);
        insert(input, below(random, count + 1), copy, stretch);
        break;
    case 5:
    case 6:
        resize(op, random);
        break;
    case 7:
        op[FUZZ_AT_OPCODE] = any_opcode(target, random);
        break;
    case 8:
        op[FUZZ_AT_SLOT + below(random, 3)] = any_byte(random);
        break;
    default:
        index = below(random, 2) == 0 ? count : index;
        for (size_t left = how_many_new(random); left > 0 && index <= op_count(input); left--)
            insert_new(target, input, index++, random);
        break;
    }
}

void fuzz_mutate(fuzz_target target, fuzz_input *input, uint32_t seed)
{
    uint64_t random = seed;
    if (!normalise(input))
        return;
    for (size_t left = 1 + below(&random, 3); left > 0; left--)
        mutate_once(target, input, &random);
}

void fuzz_splice(fuzz_input *input, const uint8_t *other, size_t other_size, uint32_t seed)
{
    uint64_t random = seed;
    if (!normalise(input) || other_size / RECORD < 2)
        return;
    size_t available = other_size / RECORD - 1;
    size_t first = below(&random, available);
    size_t count = 1 + below(&random, available - first);
    insert(input, below(&random, op_count(input) + 1), other + (first + 1) * RECORD, count);
}
