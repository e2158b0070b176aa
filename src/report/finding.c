#include "report/finding.h"

#include "report/names.h"

#include <fcntl.h>
#include <string.h>
#include <unistd.h>

static bool is_suppressed(const cm_suppressions *rules, cm_misuse kind,
                          const cm_source_place *source, const char *module)
{
    char qualified[sizeof source->function] = "";
    cm_qualified_name(source->function,
                      &(cm_text){.bytes = qualified, .capacity = sizeof qualified - 1});
    char position[sizeof source->file + sizeof ":4294967295"] = "";
    if (source->file[0] != '\0') {
        cm_text text = {.bytes = position, .capacity = sizeof position - 1};
        cm_text_add(&text, source->file);
        cm_text_char(&text, ':');
        cm_text_unsigned(&text, source->line);
    }
    const char *names[] = {source->function, qualified, source->file, position, module};
    return cm_suppressions_match(rules, kind, names, sizeof names / sizeof *names) ||
           (qualified[0] != '\0' && cm_suppressions_match_overloads(rules, kind, qualified));
}

bool cm_stack_is_suppressed(cm_printer *printer, const cm_suppressions *rules, cm_misuse kind,
                            const cm_stack *stack)
{
    if (!cm_suppressions_match(rules, kind, NULL, 0))
        return false;
    for (size_t i = 0; i < stack->count; i++) {
        const cm_named_frame *named = cm_name_frame(printer, stack->frames[i]);
        for (size_t j = 0; named != NULL && j < named->sources.count; j++)
            if (is_suppressed(rules, kind, &named->sources.places[j], named->place.module))
                return true;
    }
    return false;
}

static uint64_t mix(uint64_t hash, uint64_t word)
{
    hash = (hash ^ word) * UINT64_C(0x9E3779B97F4A7C15);
    return hash ^ hash >> 32;
}

static uint64_t mix_string(uint64_t hash, const char *string)
{
    for (; *string != '\0'; string++)
        hash = mix(hash, (unsigned char)*string);
    return hash;
}

static void add_frame(cm_run_finding *message, const cm_named_frame *named,
                      const cm_source_place *source, bool listed)
{
    const char *slash = strrchr(named->place.module, '/');
    const char *module = slash != NULL ? slash + 1 : named->place.module;
    /* By line where there is one: a compiler may make several calls out of one. */
    message->signature = source->file[0] != '\0'
                             ? mix(mix_string(message->signature, source->file), source->line)
                             : mix(mix_string(message->signature, module), named->place.offset);
    if (!listed || message->frame_count == CM_FINDING_FRAMES)
        return;
    cm_finding_frame *frame = &message->frames[message->frame_count++];
    frame->source = *source;
    frame->offset = named->place.offset;
    cm_set_string(frame->module, module, sizeof frame->module);
}

static void add_stack(cm_printer *printer, cm_run_finding *message, const cm_stack *stack)
{
    bool listed = message->frame_count == 0;
    message->signature = mix(message->signature, 1);
    for (size_t i = 0; i < stack->count; i++) {
        const cm_named_frame *named = cm_name_frame(printer, stack->frames[i]);
        for (size_t j = 0; named != NULL && j < named->sources.count; j++)
            add_frame(message, named, &named->sources.places[j], listed);
    }
}

static void read_command_line(char *command, size_t capacity)
{
    int file = open("/proc/self/cmdline", O_RDONLY | O_CLOEXEC);
    ssize_t length = file >= 0 ? read(file, command, capacity - 1) : -1;
    if (file >= 0)
        close(file);
    for (ssize_t i = 0; i < length - 1; i++)
        command[i] = (char)(command[i] != '\0' ? command[i] : ' ');
    if (length <= 0)
        cm_set_string(command, cm_program_name(), capacity);
}

bool cm_finding_submit(cm_printer *printer, const cm_finding *finding)
{
    if (printer->supervisor < 0)
        return true;
    cm_run_finding message = {.signature = finding->kind,
                              .kind = finding->kind,
                              .suppressed = finding->suppressed,
                              .process = (uint32_t)getpid()};
    cm_set_string(message.headline, finding->headline, sizeof message.headline);
    read_command_line(message.command, sizeof message.command);
    for (size_t i = 0; i < finding->stack_count && !finding->suppressed; i++)
        add_stack(printer, &message, &finding->stacks[i]);
    /* Without a stack, only the words can tell two findings apart. */
    if (message.frame_count == 0)
        message.signature = mix_string(message.signature, finding->headline);
    bool is_new = true;
    return !cm_supervisor_submit(&printer->supervisor, &message, &is_new) || is_new;
}
