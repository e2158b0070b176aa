/* Answers from the scene what a report asks of the layers below it. */
#include "driver/require.h"
#include "dropin/wrap.h"
#include "known/descriptors.h"
#include "os/output.h"
#include "reports/scene.h"

#include <errno.h>
#include <fcntl.h>
#include <setjmp.h>
#include <sys/auxv.h>
#include <sys/stat.h>

enum { UNTOUCHED_ERRNO = 9999, EXIT_BAD_OPTIONS = 2, IDS_OF_A_SITE = SCENE_ROLES };

_Thread_local bool scene_is_playing;

static jmp_buf end_of_process;
static size_t mapped_bytes;
static const scene_module *open_module;

static scene_ending ending_of(void (*action)(const void *context), const void *context)
{
    switch (setjmp(end_of_process)) {
    case SCENE_ABORTED:
        return SCENE_ABORTED;
    case SCENE_REFUSED:
        return SCENE_REFUSED;
    default:
        errno = UNTOUCHED_ERRNO;
        action(context);
        REQUIRE(errno == UNTOUCHED_ERRNO);
        return SCENE_RETURNED;
    }
}

scene_ending scene_play(void (*action)(const void *context), const void *context)
{
    size_t descriptors = fuzz_open_descriptors();
    char *real_name = program_invocation_short_name;
    program_invocation_short_name = scene.program;
    mapped_bytes = 0;
    scene_is_playing = true;
    scene_ending ending = ending_of(action, context);
    scene_is_playing = false;
    program_invocation_short_name = real_name;
    fuzz_take_back_stdin();
    REQUIRE(fuzz_open_descriptors() == descriptors);
    REQUIRE(open_module == NULL);
    /* The rules that are read at start-up stay. */
    REQUIRE(mapped_bytes == 0 || scene.options.suppressions[0] != '\0');
    return ending;
}

/* ---- The process ---- */

WRAP(void, abort, (void))
{
    if (scene_is_playing)
        longjmp(end_of_process, SCENE_ABORTED);
    __real_abort();
}

WRAP(void, _exit, (int status))
{
    if (!scene_is_playing)
        __real__exit(status);
    REQUIRE(status == EXIT_BAD_OPTIONS);
    longjmp(end_of_process, SCENE_REFUSED);
}

WRAP(int, clock_gettime, (clockid_t clock, struct timespec *now))
{
    if (!scene_is_playing)
        return __real_clock_gettime(clock, now);
    *now = clock == CLOCK_REALTIME ? scene.now
                                   : (struct timespec){.tv_sec = 1 + supervisor_seconds_waited()};
    return 0;
}

WRAP(const char *, getenv, (const char *name))
{
    if (!scene_is_playing)
        return __real_getenv(name);
    return strcmp(name, "NO_COLOR") == 0 ? scene.no_colour : scene.terminal;
}

WRAP(unsigned long, getauxval, (unsigned long type))
{
    return scene_is_playing && type == AT_EXECFN ? (uintptr_t)scene.path_at_exec
                                                 : __real_getauxval(type);
}

WRAP(int, open, (const char *path, int flags, unsigned mode))
{
    if (!scene_is_playing)
        return __real_open(path, flags, mode);
    bool is_command_line = strcmp(path, "/proc/self/cmdline") == 0;
    /* Another thread may exec at any moment, and a path that the user gives may be a FIFO. */
    REQUIRE((flags & O_CLOEXEC) != 0 && (is_command_line || (flags & O_NONBLOCK) != 0));
    REQUIRE((flags & O_CREAT) == 0 || mode == (S_IRUSR | S_IWUSR));
    errno = is_command_line && scene.command_line.is_missing ? ENOENT : scene.error_of_open;
    if (errno != 0)
        return -1;
    if (scene.heir_of_stdin == SCENE_HEIR_FILE)
        fuzz_give_up_stdin();
    return is_command_line ? fuzz_open_as_if(scene.command_line.bytes, scene.command_line.length)
                           : __real_open(path, flags, mode);
}

/* Processes that share a log must not interleave within a line. */
WRAP(void, cm_output_write, (cm_output * output, const char *bytes, size_t length))
{
    REQUIRE(scene.out_of_memory || length == 0 || bytes[length - 1] == '\n');
    __real_cm_output_write(output, bytes, length);
}

WRAP(void *, cm_scratch_map, (size_t size))
{
    if (scene.out_of_memory)
        return NULL;
    mapped_bytes += size;
    return __real_cm_scratch_map(size);
}

WRAP(void, cm_scratch_unmap, (void *memory, size_t size))
{
    mapped_bytes -= memory != NULL ? size : 0;
    __real_cm_scratch_unmap(memory, size);
}

WRAP(void, cm_thread_name, (uint32_t id, char *name))
{
    const scene_stack *made = scene.stacks;
    while (made->stack.thread != id)
        REQUIRE(++made < scene.stacks + SCENE_ROLES);
    memcpy(name, made->thread_name, sizeof made->thread_name);
}

/* ---- Standard error ---- */

WRAP(void, cm_stderr_start, (cm_stderr_copy copy))
{
    scene.stderr_copy = copy;
}

WRAP(int, cm_stderr_descriptor, (void))
{
    return scene.files[SCENE_STDERR];
}

WRAP(int, cm_stderr_for_last_words, (bool *terminal))
{
    *terminal = scene.on_terminal;
    if (scene.options.continue_after_fault)
        errno = EBADF; /* As its search may leave it. */
    return scene.files[SCENE_STDERR];
}

WRAP(void, cm_output_to_stderr, (cm_output * output))
{
    __real_cm_output_to_stderr(output);
    output->terminal = scene.on_terminal;
}

/* ---- Stacks ---- */

WRAP(const cm_suppressions *, cm_report_suppressions, (void))
{
    return scene.suppressions.text != NULL ? &scene.suppressions : __real_cm_report_suppressions();
}

WRAP(void, cm_unwind_start, (bool sampling))
{
    scene.unwinding = sampling ? SCENE_SAMPLING : SCENE_UNWINDING;
}

WRAP(size_t, cm_unwind_afresh, (const cm_registers *from, cm_frame *frames, size_t capacity))
{
    const cm_stack *found = &scene.stacks[SCENE_FOUND].stack;
    REQUIRE(capacity >= found->count);
    scene.unwound_from = *from;
    memcpy(frames, found->frames, found->count * sizeof *frames);
    return found->count;
}

cm_stack_id scene_listed_stack(size_t site, size_t thread)
{
    return (cm_stack_id)(site * IDS_OF_A_SITE + thread);
}

WRAP(cm_stack, cm_stack_of, (cm_stack_id id))
{
    if (id == 0 || id == CM_STACK_LOST)
        return (cm_stack){.site = id};
    if (id < SCENE_ROLES)
        return scene.stacks[id].stack;
    cm_stack listed = scene.stacks[SCENE_ALLOCATED].stack;
    listed.count = listed.count < 2 ? listed.count : 2;
    listed.site = id - id % IDS_OF_A_SITE;
    listed.thread = id != listed.site ? listed.thread : 0;
    return listed;
}

WRAP(cm_frame, cm_frame_at, (uintptr_t return_address))
{
    REQUIRE(return_address == cm_frame_address(scene.places[0].frame));
    return scene.places[0].frame;
}

WRAP(cm_site_tally *, cm_tally_of, (cm_stack_id id))
{
    REQUIRE(id == SCENE_ALLOCATED);
    return &scene.tally;
}

WRAP(size_t, cm_stacks_lost, (void))
{
    return scene.lost_stacks;
}

/* ---- Modules ---- */

WRAP(const cm_logged_module *, cm_module_of_frame, (cm_frame frame))
{
    for (size_t i = 0; i < SCENE_MODULES; i++)
        if (scene.modules[i].logged.number == frame >> CM_FRAME_ADDRESS_BITS)
            return &scene.modules[i].logged;
    return NULL;
}

WRAP(void, cm_logged_module_path, (const cm_logged_module *logged, char *path, size_t capacity))
{
    snprintf(path, capacity, "%s", ((const scene_module *)logged)->path);
}

WRAP(bool, cm_elf_open_build, (cm_elf_file * file, const char *path, const cm_identity *wanted))
{
    (void)file;
    const scene_module *module = scene.modules;
    while (strcmp(module->path, path) != 0)
        REQUIRE(++module < scene.modules + SCENE_MODULES);
    REQUIRE(open_module == NULL && memcmp(wanted, &module->logged.identity, sizeof *wanted) == 0);
    open_module = module->has_file ? module : NULL;
    return module->has_file;
}

WRAP(const char *, cm_elf_function_at, (const cm_elf_file *file, uintptr_t address))
{
    (void)file;
    const scene_place *place = scene.places;
    while (place->module != open_module || scene_offset_of(place) != address)
        REQUIRE(++place < scene.places + SCENE_PLACES);
    return place->symbol.function[0] != '\0' ? place->symbol.function : NULL;
}

WRAP(void, cm_elf_close, (cm_elf_file * file))
{
    (void)file;
    REQUIRE(open_module != NULL);
    open_module = NULL;
}
