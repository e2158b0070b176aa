#include "os/thread_names.h"

#include "os/tasks.h"

#include <stdatomic.h>
#include <string.h>

enum { REMEMBERED_NAMES = 2048 };

static struct remembered_name {
    _Atomic uint32_t id;
    _Atomic char name[CM_THREAD_NAME_CAPACITY];
} remembered[REMEMBERED_NAMES];

void cm_malloc_name_thread(uint32_t id, const char *name)
{
    struct remembered_name *slot = &remembered[id % REMEMBERED_NAMES];
    size_t length = strnlen(name, CM_THREAD_NAME_CAPACITY - 1);
    slot->id = 0;
    for (size_t i = 0; i < CM_THREAD_NAME_CAPACITY - 1; i++)
        slot->name[i] = (char)(i < length ? name[i] : '\0');
    slot->id = id;
}

static void recall_name(uint32_t id, char name[CM_THREAD_NAME_CAPACITY])
{
    const struct remembered_name *slot = &remembered[id % REMEMBERED_NAMES];
    for (size_t i = 0; i < CM_THREAD_NAME_CAPACITY && slot->id == id; i++)
        name[i] = slot->name[i];
    if (slot->id != id)
        name[0] = '\0';
}

void cm_thread_name(uint32_t id, char name[CM_THREAD_NAME_CAPACITY])
{
    memset(name, 0, CM_THREAD_NAME_CAPACITY);
    cm_tasks tasks;
    if (cm_tasks_open(&tasks)) {
        cm_tasks_read(&tasks, (pid_t)id, "comm", name, CM_THREAD_NAME_CAPACITY);
        cm_tasks_close(&tasks);
    }
    name[strcspn(name, "\n")] = '\0';
    if (name[0] == '\0')
        recall_name(id, name);
}
