/* Forecasts a report byte by byte, as docs/reports.md lays it out, but for its prose. */
#include "driver/require.h"
#include "known/descriptors.h"
#include "known/forecast.h"
#include "known/kind_names.h"
#include "reports/scene.h"

#include <inttypes.h>
#include <unistd.h>

enum { ROW = 16, ROWS_AROUND = 2, REACH = (ROWS_AROUND + 1) * ROW, PAGE = 4096 };

static const char *const roles[] = {"found", "freed", "allocated"};

static bool is_json(void)
{
    return scene.options.format == CM_REPORT_JSON;
}

scene_file wording_destination(void)
{
    if (scene.log_opens)
        return SCENE_LOG;
    return scene.supervisor == SCENE_SUPERVISED || scene.supervisor == SCENE_SUPERVISOR_HANGS_UP
               ? SCENE_LENT_STDERR
               : SCENE_STDERR;
}

void wording_expect_in(scene_file destination)
{
    fuzz_expect_forecast(fuzz_take_contents(scene.files[destination]));
    for (size_t i = 0; i < SCENE_FILES; i++)
        REQUIRE(fuzz_take_contents(scene.files[i])[0] == '\0');
}

static void set_style(const char *code)
{
    if (scene.on_terminal && wording_destination() == SCENE_STDERR &&
        (scene.no_colour == NULL || scene.no_colour[0] == '\0') &&
        (scene.terminal == NULL || strcmp(scene.terminal, "dumb") != 0))
        fuzz_foresee("\033[%sm", code);
}

static void string_member(const char *name, const char *value)
{
    if (value == NULL || value[0] == '\0')
        return;
    fuzz_foresee(",\"%s\":", name);
    fuzz_foresee_json(value);
}

/* ---- What every report has ---- */

static void foresee_time(void)
{
    struct tm parts = {0};
    char text[32] = "";
    strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", gmtime_r(&scene.now.tv_sec, &parts));
    fuzz_foresee("%s.%03ldZ", text, scene.now.tv_nsec / 1000000);
}

void wording_foresee_heading(const char *kind, const char *style)
{
    if (is_json()) {
        fuzz_foresee("{\"coalmine\":1,\"kind\":\"%s\",\"pid\":%d", kind, getpid());
        string_member("program", scene.program);
        fuzz_foresee(",\"time\":\"");
        foresee_time();
        fuzz_foresee("\"");
        return;
    }
    if (scene.options.log_path[0] != '\0' && !scene.log_opens) {
        fuzz_foresee("coalmine: cannot append to log_path ");
        fuzz_foresee_foreign(scene.options.log_path);
        fuzz_foresee("\n");
    }
    fuzz_foresee("coalmine: ");
    set_style(style);
    fuzz_foresee("%s", kind);
    set_style("0");
}

void wording_foresee_notice(const char *message)
{
    wording_foresee_heading("notice", "1");
    if (is_json())
        fuzz_foresee(",\"message\":\"%s\"}\n", message);
    else
        fuzz_foresee(": %s\n", message);
}

void wording_foresee_process(void)
{
    fuzz_foresee("process %d (", getpid());
    fuzz_foresee_foreign(scene.program);
    fuzz_foresee(")");
}

/* ---- Stacks ---- */

static void foresee_build_id(const scene_module *module)
{
    for (size_t i = 0; i < module->logged.identity.build_id_size; i++)
        fuzz_foresee("%02x", module->logged.identity.build_id[i]);
}

static void foresee_frame_object(size_t number, cm_frame frame, const cm_source_place *source)
{
    const scene_place *place = scene_place_of(frame);
    fuzz_foresee("%s{\"address\":\"0x%zx\"", number == 0 ? "" : ",", cm_frame_address(frame) - 1);
    if (place->module != NULL) {
        string_member("module", place->module->path);
        fuzz_foresee(",\"offset\":%" PRIu64, scene_offset_of(place));
    }
    if (place->module != NULL && place->module->logged.identity.build_id_size != 0) {
        fuzz_foresee(",\"build_id\":\"");
        foresee_build_id(place->module);
        fuzz_foresee("\"");
    }
    string_member("function", source->function);
    string_member("file", source->file);
    if (source->file[0] != '\0')
        fuzz_foresee(",\"line\":%" PRIu32, source->line);
    fuzz_foresee("}");
}

static void foresee_frame_line(size_t number, cm_frame frame, const cm_source_place *source)
{
    const scene_place *place = scene_place_of(frame);
    fuzz_foresee("    #%-2zu ", number);
    if (source->function[0] != '\0') {
        set_style("1");
        fuzz_foresee_foreign(source->function);
        set_style("0");
    } else {
        fuzz_foresee("0x%zx", cm_frame_address(frame) - 1);
    }
    if (source->file[0] != '\0') {
        fuzz_foresee(" ");
        fuzz_foresee_foreign(source->file);
        fuzz_foresee(":%" PRIu32, source->line);
    } else if (place->module != NULL) {
        set_style("2");
        fuzz_foresee(" (");
        fuzz_foresee_foreign(place->module->path);
        fuzz_foresee("+0x%" PRIx64 ")", scene_offset_of(place));
        set_style("0");
    }
    fuzz_foresee("\n");
}

static void foresee_thread(scene_role role, uint32_t thread)
{
    const char *name = scene.stacks[role].thread_name;
    if (is_json()) {
        fuzz_foresee(",\"%s_thread\":{\"id\":%" PRIu32, roles[role], thread);
        string_member("name", name);
        fuzz_foresee("}");
        return;
    }
    fuzz_foresee("    in thread %" PRIu32 "%s", thread, name[0] != '\0' ? " (" : "");
    fuzz_foresee_foreign(name);
    fuzz_foresee("%s\n", name[0] != '\0' ? ")" : "");
}

void wording_foresee_frames(scene_role role, const cm_stack *stack)
{
    if (is_json())
        fuzz_foresee(",\"%s_stack\":[", roles[role]);
    for (size_t i = 0, number = 0; i < stack->count; i++) {
        const cm_source_place *sources = NULL;
        size_t count = scene_sources_of(scene_place_of(stack->frames[i]), &sources);
        for (size_t j = 0; j < count; j++)
            (is_json() ? foresee_frame_object : foresee_frame_line)(number++, stack->frames[i],
                                                                    &sources[j]);
    }
    if (is_json() || stack->site == CM_STACK_LOST)
        fuzz_foresee("%s", is_json() ? "]" : "    not kept:" FUZZ_WORDS "\n");
    if (stack->thread != 0)
        foresee_thread(role, stack->thread);
}

static void foresee_stack(scene_role role, const cm_stack *stack)
{
    if (stack->count == 0 && stack->site != CM_STACK_LOST)
        return;
    if (!is_json())
        fuzz_foresee("\n  %s at:\n", roles[role]);
    wording_foresee_frames(role, stack);
}

void wording_foresee_modules(const cm_stack *stacks)
{
    const char *title = "\n  modules:\n";
    for (const scene_module *module = scene.modules; module < scene.modules + SCENE_MODULES;
         module++) {
        bool passed = false;
        for (const cm_stack *stack = stacks; stack < stacks + SCENE_ROLES; stack++)
            for (size_t i = 0; i < stack->count; i++)
                passed |= scene_place_of(stack->frames[i])->module == module;
        if (!passed || module->logged.identity.build_id_size == 0)
            continue;
        fuzz_foresee("%s    ", title);
        fuzz_foresee_foreign(module->path);
        fuzz_foresee(" build id ");
        foresee_build_id(module);
        fuzz_foresee("\n");
        title = "";
    }
}

/* ---- The dump ---- */

static bool is_dumped(const cm_report *report, const unsigned char *byte)
{
    intptr_t rows_away = (intptr_t)byte / ROW - (intptr_t)report->address / ROW;
    return scene.options.dump && labs(rows_away) <= ROWS_AROUND &&
           byte >= (const unsigned char *)report->readable_begin &&
           byte < (const unsigned char *)report->readable_end &&
           (uintptr_t)byte / PAGE != (uintptr_t)scene.closed_page / PAGE;
}

static void foresee_byte(const cm_report *report, const unsigned char *at)
{
    bool is_bad = at == report->address;
    bool styled = is_bad || (uintptr_t)at - (uintptr_t)report->block >= report->size;
    if (styled)
        set_style(is_bad ? "1;31" : "2");
    if (is_dumped(report, at))
        fuzz_foresee("%02x", *at);
    else
        fuzz_foresee("--");
    if (styled)
        set_style("0");
}

static void foresee_row(const cm_report *report, const unsigned char *row)
{
    const unsigned char *bad = report->address;
    fuzz_foresee("  %c 0x%012zx ", bad >= row && bad < row + ROW ? '>' : ' ', (size_t)row);
    for (const unsigned char *at = row; at < row + ROW; at++) {
        fuzz_foresee("%c", at == bad ? '[' : at > row && at - 1 == bad ? ']' : ' ');
        foresee_byte(report, at);
    }
    fuzz_foresee("%c |", row + ROW - 1 == bad ? ']' : ' ');
    for (const unsigned char *at = row; at < row + ROW; at++)
        fuzz_foresee("%c", !is_dumped(report, at) ? ' ' : *at >= 0x20 && *at < 0x7F ? *at : '.');
    fuzz_foresee("|\n");
}

static void foresee_dump(const cm_report *report)
{
    const unsigned char *bad = report->address;
    const unsigned char *first = bad - REACH;
    const unsigned char *last = bad + REACH;
    while (first <= last && !is_dumped(report, first))
        first++;
    if (first > last)
        return;
    while (!is_dumped(report, last))
        last--;
    if (is_json()) {
        fuzz_foresee(",\"dump_address\":\"0x%zx\",\"dump\":\"", (size_t)first);
        while (first <= last)
            fuzz_foresee("%02x", *first++);
        fuzz_foresee("\"");
        return;
    }
    fuzz_foresee("\n");
    first = bad < first ? bad : first;
    for (first -= (uintptr_t)first % ROW; first <= last || first <= bad; first += ROW)
        foresee_row(report, first);
}

/* ---- Faults ---- */

static const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

static ptrdiff_t offset_of(const cm_report *report)
{
    return (const char *)report->address - (const char *)report->block;
}

void wording_headline(const cm_report *report, char headline[CM_HEADLINE_CAPACITY])
{
    cm_misuse kind = report->kind;
    char *end = headline + sprintf(headline, "%s", fuzz_kind_name(kind));
    if (report->block == NULL || kind == CM_MISUSE_CRASH)
        end += sprintf(end, " at 0x%zx", (size_t)report->address);
    if (report->block == NULL)
        return;
    end += sprintf(end, "%s block 0x%zx of %zu byte%s",
                   kind == CM_MISUSE_CRASH ? ", perhaps through" : " in", (size_t)report->block,
                   report->size, plural(report->size));
    if (kind == CM_MISUSE_SIZE_MISMATCH)
        sprintf(end, ", freed as %zu byte%s", report->claimed_size, plural(report->claimed_size));
    else if (!report->indirect && kind != CM_MISUSE_DOUBLE_FREE &&
             kind != CM_MISUSE_MISMATCHED_FREE)
        sprintf(end, ", at offset %td", offset_of(report));
}

bool wording_is_found_late(const cm_report *report)
{
    const unsigned writes =
        1U << CM_MISUSE_OVERFLOW | 1U << CM_MISUSE_UNDERFLOW | 1U << CM_MISUSE_WRITE_AFTER_FREE;
    return (writes >> report->kind & 1) != 0 && report->signal_context == NULL &&
           report->access == CM_ACCESS_NONE;
}

static void foresee_focus(const cm_report *report, const cm_stack *stacks)
{
    if (wording_is_found_late(report) && stacks[SCENE_ALLOCATED].count != 0)
        fuzz_foresee(is_json() ? ",\"focus\":\"%08" PRIx32 "%s\""
                               : "\n  " FUZZ_WORDS "\n    coalmine run --focus %08" PRIx32
                                 "%s -- PROGRAM\n",
                     scene.tally.name, report->kind == CM_MISUSE_UNDERFLOW ? "-before" : "");
}

static const char *const accesses[] = {[CM_ACCESS_READ] = "read", [CM_ACCESS_WRITE] = "write"};

static void foresee_fault_object(const cm_report *report, const char *found_by,
                                 const cm_stack *stacks)
{
    string_member("found_by", found_by);
    if (report->access != CM_ACCESS_NONE)
        fuzz_foresee(",\"access\":\"%s\",\"access_size\":%zu", accesses[report->access],
                     report->access_size);
    fuzz_foresee(",\"address\":\"0x%zx\"", (size_t)report->address);
    if (report->block != NULL)
        fuzz_foresee(",\"block\":\"0x%zx\",\"size\":%zu", (size_t)report->block, report->size);
    if (report->block != NULL && !report->indirect)
        fuzz_foresee(",\"offset\":%td", offset_of(report));
    if (report->kind == CM_MISUSE_SIZE_MISMATCH)
        fuzz_foresee(",\"claimed_size\":%zu", report->claimed_size);
    string_member("hint", report->hint);
    foresee_focus(report, stacks);
    foresee_dump(report);
    for (scene_role role = SCENE_FOUND; role < SCENE_ROLES; role++)
        foresee_stack(role, &stacks[role]);
    fuzz_foresee("}\n");
}

static void foresee_fault_text(const cm_report *report, const char *found_by,
                               const cm_stack *stacks)
{
    char headline[CM_HEADLINE_CAPACITY];
    wording_headline(report, headline);
    fuzz_foresee("%s\n  " FUZZ_WORDS "\n", headline + strlen(fuzz_kind_name(report->kind)));
    if (report->hint != NULL)
        fuzz_foresee("  %s\n", report->hint);
    fuzz_foresee("  Found %s %s", report->signal_context != NULL ? "at the" : "by", found_by);
    if (report->access != CM_ACCESS_NONE)
        fuzz_foresee(", at a %s of %zu byte%s,", accesses[report->access], report->access_size,
                     plural(report->access_size));
    fuzz_foresee(" in ");
    wording_foresee_process();
    fuzz_foresee(".\n  Time: ");
    foresee_time();
    fuzz_foresee("\n");
    foresee_dump(report);
    for (scene_role role = SCENE_FOUND; role < SCENE_ROLES; role++)
        foresee_stack(role, &stacks[role]);
    wording_foresee_modules(stacks);
    bool lacks_origin = scene.options.profile == CM_PROFILE_DEFAULT && report->allocated_by == 0;
    if (lacks_origin && report->kind == CM_MISUSE_WRITE_AFTER_FREE)
        fuzz_foresee("\n  " FUZZ_WORDS "\n  sample_rate=" FUZZ_WORDS "\n");
    else if (lacks_origin && report->block != NULL)
        fuzz_foresee("\n  " FUZZ_WORDS "`coalmine run`.\n");
    foresee_focus(report, stacks);
}

void wording_foresee_fault(const cm_report *report, const char *found_by, const cm_stack *stacks)
{
    wording_foresee_heading(fuzz_kind_name(report->kind), "1;31");
    (is_json() ? foresee_fault_object : foresee_fault_text)(report, found_by, stacks);
}
