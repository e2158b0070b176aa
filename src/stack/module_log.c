#include "stack/module_log.h"

#include "os/global.h"
#include "os/output.h"
#include "stack/store.h"

#include <stdatomic.h>
#include <string.h>

typedef struct entry {
    cm_logged_module logged;
    struct entry *next;
    bool permanent;
    _Atomic uint64_t seen_in; /* The last epoch in which it was found loaded. */
    char name[];
} entry;

static CM_GLOBAL struct {
    _Atomic(entry *) newest;
    atomic_uint count;
} known;

static entry *add(const cm_module *module, const cm_identity *identity, bool permanent,
                  uint64_t epoch)
{
    enum { NUMBERS = 1 << CM_MODULE_NUMBER_BITS };
    unsigned number = known.count < NUMBERS ? ++known.count : NUMBERS;
    size_t size = sizeof(entry) + strlen(module->name) + 1;
    entry *fresh =
        number < NUMBERS ? cm_store_at(cm_store_reserve(size, CM_STORE_MIB), size) : NULL;
    if (fresh == NULL)
        return NULL;
    fresh->logged = (cm_logged_module){*module, *identity, number};
    fresh->logged.module.name = memcpy(fresh->name, module->name, size - sizeof(entry));
    fresh->permanent = permanent;
    fresh->seen_in = epoch;
    fresh->next = known.newest;
    while (!atomic_compare_exchange_weak(&known.newest, &fresh->next, fresh))
        continue;
    return fresh;
}

static bool add_permanent(const cm_module *module, void *unused)
{
    (void)unused;
    cm_identity identity =
        cm_identity_in_memory(module->segments, module->segment_count, module->bias);
    return add(module, &identity, true, 0) != NULL;
}

void cm_module_log_start(void)
{
    cm_modules_visit(add_permanent, NULL);
}

static const entry *log_loaded(const cm_module *module, uint64_t epoch)
{
    cm_identity identity =
        cm_identity_in_memory(module->segments, module->segment_count, module->bias);
    for (entry *at = known.newest; at != NULL; at = at->next) {
        if (at->logged.module.begin == module->begin && strcmp(at->name, module->name) == 0 &&
            cm_identity_equals(&at->logged.identity, &identity)) {
            at->seen_in = epoch;
            return at;
        }
    }
    return add(module, &identity, false, epoch);
}

static bool is_loaded_at(const entry *at, uintptr_t address, uint64_t epoch)
{
    const cm_module *module = &at->logged.module;
    return address >= module->begin && address < module->end &&
           (at->permanent ? cm_module_holds(module, address) : at->seen_in == epoch);
}

bool cm_module_log_find(uintptr_t address, uint64_t epoch, cm_module *module, unsigned *number)
{
    const entry *found = known.newest;
    while (found != NULL && !is_loaded_at(found, address, epoch))
        found = found->next;
    *number = 0;
    if (found != NULL && found->permanent)
        *module = found->logged.module;
    else if (!cm_module_at(address, module))
        return false;
    if (found == NULL || found->logged.module.begin != module->begin)
        found = log_loaded(module, epoch);
    *number = found != NULL ? found->logged.number : 0;
    return true;
}

const cm_logged_module *cm_module_of_frame(cm_frame frame)
{
    for (const entry *at = known.newest; at != NULL; at = at->next)
        if (at->logged.number == frame >> CM_FRAME_ADDRESS_BITS)
            return &at->logged;
    return NULL;
}

void cm_logged_module_path(const cm_logged_module *logged, char *path, size_t capacity)
{
    /* The kernel knows the whole path of what is still loaded. */
    const char *name = logged->module.name;
    cm_module now;
    uintptr_t offset = 0;
    if (name[0] != '/' && cm_module_at(logged->module.begin, &now) && strcmp(now.name, name) == 0 &&
        cm_module_path(logged->module.begin, path, capacity, &offset))
        return;
    /* The reader has another folder. If the program has moved on too, the identity tells. */
    size_t start = 0;
    if (name[0] != '/' && strchr(name, '/') != NULL &&
        cm_os_working_directory(path, capacity - 1)) {
        start = strlen(path);
        path[start++] = '/';
        name += strncmp(name, "./", 2) == 0 ? 2 : 0;
    }
    size_t length = strnlen(name, capacity - 1 - start);
    memcpy(path + start, name, length);
    path[start + length] = '\0';
}
