#include "reports/scene.h"

#include "known/choices.h"
#include "known/descriptors.h"

#include <stdio.h>
#include <sys/syscall.h>
#include <unistd.h>

enum { DAY = 24 * 3600, MODULE_SPACING = 1 << 24 };

report_scene scene;

static void choose_module(scene_module *module, size_t index)
{
    static const unsigned numbers[SCENE_MODULES][2] = {{1, 63}, {64, 65}, {128, 4095}};
    static const size_t build_id_sizes[] = {20, 0, 1, CM_MAX_BUILD_ID};
    module->logged.number = FUZZ_ONE_OF(numbers[index]);
    module->logged.module.bias = (index + 1) * MODULE_SPACING;
    cm_identity *identity = &module->logged.identity;
    identity->build_id_size = FUZZ_ONE_OF(build_id_sizes);
    for (size_t i = 0; i < identity->build_id_size; i++)
        identity->build_id[i] = (uint8_t)(index + 37 * i);
    int folder = sprintf(module->path, "%s%zu", fuzz_rarely() ? "" : "/lib/", index);
    if (folder > 1 || fuzz_either())
        fuzz_name(module->path + folder, SCENE_NAME_CAPACITY);
    module->has_file = !fuzz_rarely();
}

static void choose_function(cm_source_place *source)
{
    unsigned form = fuzz_pick(6);
    if (form == 5)
        sprintf(source->function, "_ZN5outer5innerEi");
    else if (form != 4)
        fuzz_name(source->function, SCENE_NAME_CAPACITY);
}

static void choose_place(scene_place *place, size_t index)
{
    /* Frames that are a multiple of this apart share a slot in the printer's memory of names. */
    enum { SLOTS = 251 };
    unsigned module = fuzz_pick(SCENE_MODULES + 1);
    place->frame = (module + 1) * (cm_frame)MODULE_SPACING + (index + 1) * SLOTS + fuzz_pick(2);
    if (module == SCENE_MODULES)
        return;
    place->module = &scene.modules[module];
    place->frame |= (cm_frame)place->module->logged.number << CM_FRAME_ADDRESS_BITS;
    choose_function(&place->symbol);
    place->source_count = 1 + fuzz_pick(SCENE_MOST_INLINED);
    for (size_t i = 0; i < place->source_count; i++) {
        choose_function(&place->sources[i]);
        if (fuzz_pick(4) == 3)
            continue;
        fuzz_name(place->sources[i].file, SCENE_NAME_CAPACITY);
        place->sources[i].line = (uint32_t)fuzz_number();
    }
}

static void choose_stack(scene_stack *made, scene_role role)
{
    static const size_t depths[] = {1, 2, 0, 3, 4, 11, 0, CM_MAX_STACK_DEPTH};
    made->stack = (cm_stack){.frames = made->frames, .count = FUZZ_ONE_OF(depths), .site = role};
    size_t first = fuzz_pick(SCENE_PLACES);
    for (size_t i = 0; i < made->stack.count; i++)
        made->frames[i] = scene.places[(first + i) % SCENE_PLACES].frame;
    /* The made-up ids are beyond the kernel's. */
    if (role == SCENE_FOUND)
        made->stack.thread = (uint32_t)syscall(SYS_gettid);
    else if (made->stack.count != 0 && !fuzz_rarely())
        made->stack.thread = 5000000 + role;
    if (fuzz_either())
        fuzz_name(made->thread_name, sizeof made->thread_name);
}

static void choose_time(void)
{
    /* The last days of February in 1972, 2000, 2023 and 2100, and of 2024. */
    static const time_t days[] = {0, 789, 11016, 19416, 47540, 20088};
    time_t day = FUZZ_ONE_OF(days);
    day += fuzz_either() ? fuzz_pick(256) * 3 : fuzz_pick(2);
    scene.now.tv_sec = day * DAY + (time_t)((fuzz_number() - 1) % DAY);
    scene.now.tv_nsec = (long)(fuzz_number() % 1000000000);
}

static void choose_command_line(void)
{
    static const size_t lengths[] = {9, 0, 1, 2, 1022, 1023, 1024, sizeof scene.command_line.bytes};
    scene.command_line.length = FUZZ_ONE_OF(lengths);
    scene.command_line.is_missing = fuzz_rarely();
    unsigned first = fuzz_pick(4);
    for (size_t i = 0; i + 1 < scene.command_line.length; i++)
        scene.command_line.bytes[i] = "\0ab\0"[(first + i) % 4];
}

static void choose_output(void)
{
    static const char *const no_colours[] = {NULL, NULL, "", "1"};
    static const char *const terminals[] = {NULL, "xterm", "xterm", "dumb"};
    static const char *const logs[] = {"", "", "", "", "/proc/self", "/proc/%p", "/%no/such\t"};
    for (size_t i = 0; i < SCENE_FILES; i++)
        scene.files[i] = fuzz_file_with("", 0);
    const char *log = FUZZ_ONE_OF(logs);
    if (log[0] != '\0')
        sprintf(scene.options.log_path, "%s/fd/%d", log, scene.files[SCENE_LOG]);
    if (log[0] == '\0' && fuzz_rarely())
        sprintf(scene.options.log_path, "/");
    scene.heir_of_stdin = fuzz_either() ? (scene_heir)fuzz_pick(SCENE_NO_HEIR) : SCENE_NO_HEIR;
    scene.log_opens = strstr(log, "proc") != NULL;
    scene.on_terminal = fuzz_either();
    scene.no_colour = FUZZ_ONE_OF(no_colours);
    scene.terminal = FUZZ_ONE_OF(terminals);
}

void scene_choose(void)
{
    memset(&scene, 0, sizeof scene);
    scene.options.format = (cm_report_format)fuzz_pick(2);
    scene.options.profile = (cm_profile)fuzz_pick(2);
    scene.options.continue_after_fault = fuzz_either();
    scene.options.dump = !fuzz_rarely();
    scene.options.stack_depth = fuzz_rarely() ? 0 : 1 + fuzz_pick(2);
    scene.out_of_memory = fuzz_rarely();
    scene.lost_stacks = fuzz_pick(3);
    scene.tally.name = (uint32_t)fuzz_number();
    fuzz_name(scene.program, sizeof scene.program);
    choose_time();
    choose_command_line();
    choose_output();
    supervisor_start();
    for (size_t i = 0; i < SCENE_MODULES; i++)
        choose_module(&scene.modules[i], i);
    for (size_t i = 0; i < SCENE_PLACES; i++)
        choose_place(&scene.places[i], i);
    for (scene_role role = SCENE_FOUND; role < SCENE_ROLES; role++)
        choose_stack(&scene.stacks[role], role);
}

void scene_end(void)
{
    supervisor_end();
    for (size_t i = 0; i < SCENE_FILES; i++)
        close(scene.files[i]);
}

const scene_place *scene_place_of(cm_frame frame)
{
    static const scene_place nowhere;
    for (size_t i = 0; i < SCENE_PLACES && !scene.out_of_memory; i++)
        if (scene.places[i].frame == frame)
            return &scene.places[i];
    return &nowhere;
}

uint64_t scene_offset_of(const scene_place *place)
{
    return place->module != NULL ? (place->frame - 1) % MODULE_SPACING : 0;
}

size_t scene_sources_of(const scene_place *place, const cm_source_place **sources)
{
    static const cm_source_place unknown;
    *sources = place->module != NULL && place->module->has_file ? &place->symbol : &unknown;
    if (place->module == NULL || scene.supervisor != SCENE_SUPERVISED)
        return 1;
    *sources = place->sources;
    return place->source_count;
}
