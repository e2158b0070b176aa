/* A fault with known fields: what is printed, what the supervisor hears, and how it ends. */
#include "driver/require.h"
#include "known/choices.h"
#include "known/descriptors.h"
#include "known/kind_names.h"
#include "reports/scene.h"

#include <inttypes.h>
#include <sys/mman.h>
#include <unistd.h>

enum { NAMES_OF_A_FRAME = 4, TEXT_CAPACITY = 4 * SCENE_NAME_CAPACITY };

typedef struct fault {
    cm_report report;
    ucontext_t context;
    const char *found_by;
    cm_stack stacks[SCENE_ROLES];
} fault;

/* Two of the system's pages, of which the program may have closed one. */
static char *choose_border(void)
{
    static char *pages;
    size_t page = (size_t)sysconf(_SC_PAGESIZE);
    if (pages == NULL) {
        pages = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        REQUIRE(pages != MAP_FAILED);
        for (size_t i = 0; i < 2 * page; i++)
            pages[i] = (char)(i * 7);
    }
    mprotect(pages, 2 * page, PROT_READ);
    unsigned closed = fuzz_pick(8);
    if (closed >= 6) {
        mprotect(pages + closed % 2 * page, page, PROT_NONE);
        scene.closed_page = pages + page - 1 + closed % 2;
    }
    return pages + page;
}

static void choose_context(fault *made)
{
    made->report.signal_context = &made->context;
    made->found_by = "access";
#ifdef __x86_64__
    /* The vector of a page fault, and the bits of its error code, as Intel's manual has them. */
    enum { PAGE_FAULT = 14, WRITE = 2, USER = 4, FETCH = 16 };
    static const greg_t codes[] = {USER, USER | WRITE, USER | FETCH};
    greg_t *saved = made->context.uc_mcontext.gregs;
    saved[REG_TRAPNO] = PAGE_FAULT - fuzz_rarely();
    saved[REG_ERR] = FUZZ_ONE_OF(codes);
    saved[REG_RIP] = 0x1234;
    if (saved[REG_TRAPNO] == PAGE_FAULT && saved[REG_ERR] != (USER | FETCH))
        made->found_by = saved[REG_ERR] == USER ? "read" : "write";
#endif
}

static void choose_stacks(fault *made)
{
    cm_stack_id ids[SCENE_ROLES] = {0};
    if (scene.options.stack_depth != 0)
        made->stacks[SCENE_FOUND] = scene.stacks[SCENE_FOUND].stack;
    for (scene_role role = SCENE_FREED; role < SCENE_ROLES; role++) {
        const cm_stack_id choices[] = {role, 0, role, CM_STACK_LOST, 0};
        ids[role] = FUZZ_ONE_OF(choices);
        made->stacks[role] =
            ids[role] == role ? scene.stacks[role].stack : (cm_stack){.site = ids[role]};
    }
    made->report.freed_by = ids[SCENE_FREED];
    made->report.allocated_by = ids[SCENE_ALLOCATED];
    if (ids[SCENE_FREED] != 0 || !fuzz_either())
        return;
    made->report.freeing_caller = cm_frame_address(scene.places[0].frame);
    if (scene.options.stack_depth != 0)
        made->stacks[SCENE_FREED] = (cm_stack){.frames = &scene.places[0].frame, .count = 1};
}

static void choose_fault(fault *made)
{
    memset(made, 0, sizeof *made);
    cm_report *report = &made->report;
    report->kind = CM_MISUSE_FIRST + fuzz_pick(CM_MISUSE_END - CM_MISUSE_FIRST);
    report->call = fuzz_rarely() ? NULL : "free";
    made->found_by = report->call != NULL ? report->call : "check";
    const char *address = choose_border() - 64 + fuzz_pick(128);
    report->address = address;
    report->readable_begin = address - 64 + fuzz_pick(128);
    report->readable_end = report->readable_begin + fuzz_pick(256);
    if (!fuzz_rarely()) {
        report->block = address - fuzz_pick(48) + 8;
        report->size = fuzz_either() ? fuzz_pick(48) : fuzz_number() / 2;
        report->indirect = fuzz_rarely();
    }
    report->claimed_size = fuzz_number();
    report->hint = fuzz_either() ? "A hint." : NULL;
    unsigned finder = fuzz_pick(5);
    if (finder == 4)
        choose_context(made);
    if (finder == 3) {
        report->access = fuzz_either() ? CM_ACCESS_READ : CM_ACCESS_WRITE;
        report->access_size = fuzz_number();
    }
    choose_stacks(made);
}

/* ---- What the supervisor hears ---- */

/* As much as fits, with spaces between its words; or else the program's name. */
static void expect_command(const char *command)
{
    char words[sizeof((cm_run_finding *)NULL)->command] = "";
    size_t length = scene.command_line.is_missing ? 0 : scene.command_line.length;
    length = length < sizeof words ? length : sizeof words - 1;
    memcpy(words, scene.command_line.bytes, length);
    for (size_t i = 0; i + 1 < length; i++)
        words[i] = (char)(words[i] != '\0' ? words[i] : ' ');
    REQUIRE(strcmp(command, length != 0 ? words : scene.program) == 0);
}

static void expect_frames(const cm_run_finding *finding, const cm_stack *stack)
{
    size_t count = 0;
    for (size_t i = 0; i < stack->count && !scene.out_of_memory; i++) {
        const scene_place *place = scene_place_of(stack->frames[i]);
        const char *module = place->module != NULL ? basename(place->module->path) : "";
        const cm_source_place *source = NULL;
        for (size_t left = scene_sources_of(place, &source); left > 0 && count < CM_FINDING_FRAMES;
             left--) {
            const cm_finding_frame *frame = &finding->frames[count++];
            REQUIRE(memcmp(&frame->source, source++, sizeof *source) == 0);
            REQUIRE(frame->offset == scene_offset_of(place) && strcmp(frame->module, module) == 0);
        }
    }
    REQUIRE(finding->frame_count == count);
}

static const cm_run_finding *expect_finding(const fault *made, bool suppressed)
{
    const cm_run_finding *finding = supervisor_take_finding();
    REQUIRE((finding != NULL) == (scene.supervisor == SCENE_SUPERVISED));
    if (finding == NULL)
        return NULL;
    char headline[CM_HEADLINE_CAPACITY];
    wording_headline(&made->report, headline);
    REQUIRE(finding->kind == made->report.kind && strcmp(finding->headline, headline) == 0);
    REQUIRE(finding->suppressed == suppressed && finding->process == (uint32_t)getpid());
    expect_command(finding->command);
    /* Whoever came upon an earlier write is not to blame for it. */
    const cm_stack *blamed = made->stacks;
    if (wording_is_found_late(&made->report) &&
        made->stacks[SCENE_FREED].count + made->stacks[SCENE_ALLOCATED].count != 0)
        blamed++;
    while (blamed->count == 0 && blamed < made->stacks + SCENE_ALLOCATED)
        blamed++;
    expect_frames(finding, suppressed ? &(cm_stack){0} : blamed);
    return finding;
}

static const cm_report *unrecorded;

/* The recorder hears of a fault while its letter is posted, before anything can go wrong. */
void cm_malloc_on_fault(const char *kind, const void *address);
void cm_malloc_on_fault(const char *kind, const void *address)
{
    REQUIRE(strcmp(kind, fuzz_kind_name(unrecorded->kind)) == 0 && address == unrecorded->address);
    supervisor_expect_letter_posted();
    unrecorded = NULL;
}

static void report_fault(const void *report)
{
    unrecorded = report;
    cm_report_fault(&scene.options, report);
}

static uint64_t signature_of(const fault *made)
{
    scene_play(report_fault, &made->report);
    return expect_finding(made, false)->signature;
}

/* Findings are the same if their stacks are, and by their words only if they have none. */
static void check_signature(fault *made, const cm_run_finding *finding)
{
    uint64_t signature = finding->signature;
    bool has_frames = finding->frame_count != 0;
    bool has_name = has_frames && finding->frames[0].module[0] != '\0';
    if (made->report.block != NULL) {
        made->report.size++;
        REQUIRE((signature_of(made) == signature) == has_frames);
    }
    if (!has_name)
        return;
    bool has_file = finding->frames[0].source.file[0] != '\0';
    for (scene_place *place = scene.places; place < scene.places + SCENE_PLACES; place++)
        place->sources[0].line++;
    for (size_t i = 0; i < SCENE_MODULES && !has_file; i++)
        scene.modules[i].path[strlen(scene.modules[i].path)] = 'x';
    REQUIRE(signature_of(made) != signature);
}

static void check_report(fault *made)
{
    const cm_report *report = &made->report;
    bool aborts = !scene.options.continue_after_fault && report->signal_context == NULL;
    REQUIRE(scene_play(report_fault, report) == (aborts ? SCENE_ABORTED : SCENE_RETURNED));
    REQUIRE(unrecorded == NULL);
    if (scene.supervisor != SCENE_SUPERVISED || !scene.is_repeated)
        wording_foresee_fault(report, made->found_by, made->stacks);
    wording_expect_in(wording_destination());
#ifdef __x86_64__
    if (report->signal_context != NULL && scene.options.stack_depth != 0)
        REQUIRE(scene.unwound_from.pc == (uintptr_t)made->context.uc_mcontext.gregs[REG_RIP] + 1);
#endif
    char headline[CM_HEADLINE_CAPACITY];
    wording_headline(report, headline);
    supervisor_expect_letter(report->kind, headline);
    const cm_run_finding *finding = expect_finding(made, false);
    if (finding != NULL)
        check_signature(made, finding);
}

/* ---- Suppressions ---- */

static void name_frame(const scene_place *place, const cm_source_place *source, unsigned which,
                       char name[TEXT_CAPACITY])
{
    const char *module = place->module != NULL ? place->module->path : "";
    const char *names[NAMES_OF_A_FRAME] = {source->function, module, source->file, source->file};
    int length = snprintf(name, TEXT_CAPACITY, "%.*s", 2 * SCENE_NAME_CAPACITY, names[which]);
    if (which == NAMES_OF_A_FRAME - 1 && length != 0)
        sprintf(name + length, ":%" PRIu32, source->line);
}

static bool has_frame_named(const cm_stack *stack, const char *wanted)
{
    bool found = false;
    for (size_t i = 0; i < stack->count; i++) {
        const scene_place *place = scene_place_of(stack->frames[i]);
        const cm_source_place *sources = NULL;
        for (size_t j = scene_sources_of(place, &sources) * NAMES_OF_A_FRAME; j-- > 0;) {
            char name[TEXT_CAPACITY];
            name_frame(place, &sources[j / NAMES_OF_A_FRAME], j % NAMES_OF_A_FRAME, name);
            found |= strcmp(name, wanted) == 0;
        }
    }
    return found;
}

static bool was_excused;

static void ask_for_excuse(const void *report)
{
    was_excused = cm_report_is_excused(&scene.options, report);
}

static void check_excuse(const fault *made)
{
    static const char *const spellings[] = {"^outer::inner$", "outer::inner(long)"};
    const scene_place *place = &FUZZ_ONE_OF(scene.places);
    const cm_source_place *sources = NULL;
    size_t source = fuzz_pick(scene_sources_of(place, &sources));
    char name[TEXT_CAPACITY];
    name_frame(place, &sources[source], fuzz_pick(NAMES_OF_A_FRAME), name);
    if (name[0] == '\0' || strchr(name, '\n') != NULL)
        sprintf(name, "no such name");

    cm_misuse kind = fuzz_rarely() ? CM_MISUSE_CRASH : made->report.kind;
    char rule[2 * TEXT_CAPACITY];
    int length = name[0] == '_'
                     ? sprintf(rule, "%s:%s", fuzz_kind_name(kind), FUZZ_ONE_OF(spellings))
                     : sprintf(rule, "%s:^%s$", fuzz_kind_name(kind), name);
    scene.suppressions = (cm_suppressions){rule, (size_t)length};
    scene.options.unchecked = fuzz_rarely();
    bool suppressed = false;
    for (size_t i = 0; i < SCENE_ROLES && kind == made->report.kind; i++)
        suppressed |= !scene.options.unchecked && has_frame_named(&made->stacks[i], name);

    REQUIRE(scene_play(ask_for_excuse, &made->report) == SCENE_RETURNED);
    REQUIRE(was_excused == (suppressed || scene.options.unchecked));
    wording_expect_in(SCENE_STDERR);
    supervisor_expect_letter(kind, NULL);
    if (suppressed)
        expect_finding(made, true);
    REQUIRE(supervisor_take_finding() == NULL);
    scene.suppressions = (cm_suppressions){0};
    scene.options.unchecked = false;
}

void fuzz_check_fault(void)
{
    fault made;
    choose_fault(&made);
    check_excuse(&made);
    check_report(&made);
}
