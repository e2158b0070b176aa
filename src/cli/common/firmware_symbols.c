#include "cli/common/firmware_symbols.h"

#include "cli/common/message.h"

#ifdef HAVE_LIBDW

#include <elfutils/libdwfl.h>
#include <stdlib.h>

#include "trace/array.h"

struct firmware_symbols {
    Dwfl *session;
    Dwfl_Module *module;
};

firmware_symbols *firmware_symbols_open(const char *path)
{
    static const Dwfl_Callbacks callbacks = {.find_debuginfo = dwfl_build_id_find_debuginfo};
    firmware_symbols *symbols = cm_array_zeroed(1, sizeof *symbols);
    symbols->session = dwfl_begin(&callbacks);
    symbols->module = dwfl_report_elf(symbols->session, path, path, -1, 0, true);
    if (symbols->module != NULL && dwfl_report_end(symbols->session, NULL, NULL) == 0 &&
        dwfl_module_getsymtab(symbols->module) >= 0)
        return symbols;
    cli_error("cannot read the symbols of %s: %s", path, dwfl_errmsg(-1));
    firmware_symbols_close(symbols);
    return NULL;
}

firmware_symbol firmware_symbol_at(firmware_symbols *symbols, uint64_t address)
{
    GElf_Sym symbol;
    GElf_Off offset = 0;
    const char *name = symbols != NULL ? dwfl_module_addrinfo(symbols->module, address, &offset,
                                                              &symbol, NULL, NULL, NULL)
                                       : NULL;
    if (name == NULL || offset > symbol.st_size)
        return (firmware_symbol){0};
    /* A small tag may fall inside a vector table at address 0. */
    if (GELF_ST_TYPE(symbol.st_info) != STT_FUNC)
        return (firmware_symbol){symbol.st_value != 0 ? name : NULL, offset, 0};
    /* The lowest bit may only mark Thumb code. No call is shorter than two bytes. */
    return offset > 1 ? (firmware_symbol){name, offset, (address & ~(uint64_t)1) - 1}
                      : (firmware_symbol){name, 0, 0};
}

void firmware_symbols_close(firmware_symbols *symbols)
{
    if (symbols != NULL)
        dwfl_end(symbols->session);
    free(symbols);
}

#else

firmware_symbols *firmware_symbols_open(const char *path)
{
    cli_error("cannot read the symbols of %s: Coalmine was built without libdw", path);
    return NULL;
}

firmware_symbol firmware_symbol_at(firmware_symbols *symbols, uint64_t address)
{
    (void)symbols, (void)address;
    return (firmware_symbol){0};
}

void firmware_symbols_close(firmware_symbols *symbols)
{
    (void)symbols;
}

#endif
