/* The functions and variables of a program for any processor, read by libdw. */
#ifndef COALMINE_CLI_COMMON_FIRMWARE_SYMBOLS_H
#define COALMINE_CLI_COMMON_FIRMWARE_SYMBOLS_H

#include <stdint.h>

typedef struct firmware_symbols firmware_symbols;

typedef struct firmware_symbol {
    const char *name; /* NULL if there is none. */
    uint64_t offset;
    uint64_t call; /* For a return address, a place in the call before it; else 0. */
} firmware_symbol;

/* On failure, prints the cause and returns NULL, which the other two accept. */
firmware_symbols *firmware_symbols_open(const char *path);
firmware_symbol firmware_symbol_at(firmware_symbols *symbols, uint64_t address);
void firmware_symbols_close(firmware_symbols *symbols);

#endif
