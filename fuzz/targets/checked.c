/* The checked calls, on blocks of every kind. checked/model.h has the rule.
 *
 * The first six bytes choose the options, as for `malloc`. Then come steps of eight bytes:
 *
 *     0 to 7     allocate or resize   slot, size (3 bytes), alignment
 *     8 to 11    free                 slot
 *     32 and up  call number n % 32   two operands (slot and kind, place, length), limit
 *
 * Other first bytes, and numbers that name no call, are reserved and do nothing. */
#include "checked/model.h"
#include "driver/target.h"
#include "dropin/model.h"
#include "dropin/process.h"

#include <string.h>

enum { SLOTS = 8, STEP_SIZE = 8, FIRST_FREE = 8, FIRST_RESERVED = 12, CALL_NUMBERS = 32 };

/* Only the block that was freed last is sure to be held back, and not at every size. */
enum { MOST_HELD = 100000, LEAST_MAPPED = 1 << 20 };

static checked_operand slots[SLOTS];

static void forget_freed(void)
{
    for (size_t slot = 0; slot < SLOTS; slot++) {
        if (slots[slot].freed)
            slots[slot] = (checked_operand){0};
    }
}

static void allocate(checked_operand *slot, const uint8_t *bytes)
{
    static const unsigned size_bits[] = {5, 7, 9, 11, 13, 15, 18, 21};
    size_t size = (bytes[0] | (size_t)bytes[1] << 8 | (size_t)bytes[2] << 16) %
                  ((size_t)1 << size_bits[bytes[2] >> 5]);
    forget_freed();
    char *block = slot->block != NULL ? CM_ENTRY(realloc)(slot->block, size != 0 ? size : ++size)
                  : bytes[3] < 224    ? CM_ENTRY(malloc)(size)
                                      : CM_ENTRY(memalign)((size_t)32 << bytes[3] % 8, size);
    if (block != NULL)
        *slot = (checked_operand){.block = block, .size = size};
}

static void release(checked_operand *slot)
{
    forget_freed();
    CM_ENTRY(free)(slot->block);
    slot->freed = slot->block != NULL;
    if (slot->size > MOST_HELD && slot->size < LEAST_MAPPED)
        *slot = (checked_operand){0};
}

static char *place_in(const checked_operand *slot, unsigned kind, size_t place)
{
    size_t near = place < slot->size ? place : slot->size;
    if (kind < 2)
        return slot->block + near;
    if (kind == 2)
        return slot->block + slot->size * place / 256;
    return kind == 3 ? slot->block - 1 - place % 8 : slot->block + slot->size - near;
}

/* An empty slot, and one that the other operand has, give `elsewhere`. */
static checked_operand operand_for(const uint8_t *bytes, const char *taken, char *elsewhere)
{
    checked_operand operand = slots[bytes[0] % SLOTS];
    if (operand.block == NULL || operand.block == taken)
        operand = (checked_operand){0};
    operand.at =
        operand.block != NULL ? place_in(&operand, bytes[0] / SLOTS % 8, bytes[1]) : elsewhere;
    size_t room = checked_room(&operand);
    /* Half of the lengths are within a few bytes of the room. */
    operand.length = bytes[0] < 128 || room < 2 || room > 255 ? bytes[2] : room - 2 + bytes[2] % 4;
    memset(operand.at, CHECKED_LETTER, room < CHECKED_WINDOW ? room : CHECKED_WINDOW);
    if (operand.length < room)
        operand.at[operand.length] = '\0';
    return operand;
}

static size_t limit_for(uint8_t byte, const checked_arguments *arguments)
{
    const checked_operand *near = byte % 2 == 0 ? &arguments->to : &arguments->from;
    if (byte < 128 || near->block == NULL)
        return byte;
    return byte < 240 ? checked_room(near) + byte / 2 % 2 : (size_t)64 << (byte - 240);
}

static void call(const checked_operation *operation, const uint8_t *bytes)
{
    char elsewhere[2][CHECKED_WINDOW];
    checked_arguments arguments = {.to = operand_for(bytes, NULL, elsewhere[0])};
    arguments.from = operand_for(bytes + 3, arguments.to.block, elsewhere[1]);
    arguments.limit = limit_for(bytes[6], &arguments);
    checked_try(operation, &arguments);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fuzz_program program = fuzz_open(FUZZ_TARGET_MALLOC, data, size);
    dropin_start(&program);
    memset(slots, 0, sizeof slots);
    for (size_t at = FUZZ_RECORD_SIZE; at + STEP_SIZE <= size; at += STEP_SIZE) {
        const uint8_t *step = data + at;
        const checked_operation *operation = checked_operation_numbered(step[0] % CALL_NUMBERS);
        process_set_step(1 + step[0] % 4U);
        if (step[0] < FIRST_FREE)
            allocate(&slots[step[1] % SLOTS], step + 2);
        else if (step[0] < FIRST_RESERVED)
            release(&slots[step[1] % SLOTS]);
        else if (step[0] >= CALL_NUMBERS && operation != NULL)
            call(operation, step + 1);
    }
    for (size_t slot = 0; slot < SLOTS; slot++)
        release(&slots[slot]);
    process_stop();
    return 0;
}
