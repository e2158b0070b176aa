/* The data is JSON, a list of the type Log in page/data.js. Long lists of numbers are packed into
 * strings, which a browser reads many times faster than arrays. */
#include "cli/view/page_writer.h"

#include <inttypes.h>
#include <string.h>

#include "cli/common/parse.h"
#include "cli/common/quote.h"
#include "cli/view/site_writer.h"

extern const char page_markup[], page_style[], page_script[];

/* Five bits a character, lowest first, in characters that are harmless in JSON and in HTML. */
static void pack(FILE *out, uint64_t number)
{
    static const char last[] = "0123456789ABCDEFGHIJKLMNOPQRSTUV";
    static const char more[] = "WXYZabcdefghijklmnopqrstuvwxyz-_";
    for (; number >= 32; number /= 32)
        fputc_unlocked(more[number % 32], out);
    fputc_unlocked(last[number], out);
}

/* Where an address lies if the bands are put end to end. One in a gap goes to the gap's edge. */
typedef struct ruler {
    const shape_list *bands;
    uint64_t *starts;
} ruler;

static uint64_t height_of(const ruler *scale, uint64_t address)
{
    const shape *bands = scale->bands->items;
    size_t low = 0;
    if (scale->bands->count == 0 || address < bands[0].address)
        return 0;
    for (size_t count = scale->bands->count; count > 1; count -= count / 2)
        low += bands[low + count / 2].address <= address ? count / 2 : 0;
    uint64_t offset = address - bands[low].address;
    return scale->starts[low] + (offset < bands[low].size ? offset : bands[low].size);
}

static void write_shapes(FILE *out, const char *name, const shape_list *list, const ruler *scale,
                         bool as_steps)
{
    uint64_t previous = 0;
    fprintf(out, ",\"%s\":\"", name);
    for (size_t i = 0; i < list->count; i++) {
        const shape *item = &list->items[i];
        uint64_t height = height_of(scale, item->address);
        pack(out, height - previous);
        pack(out, height_of(scale, item->address + item->size) - height);
        pack(out, item->birth);
        pack(out, item->death - item->birth);
        previous = as_steps ? height : 0;
    }
    fputc('"', out);
}

static void write_marks(FILE *out, const picture *drawn, const ruler *scale, log_names *names)
{
    fputs(",\"marks\":[", out);
    for (size_t i = 0; i < drawn->marks.count; i++) {
        const shape *mark = &drawn->marks.items[i];
        const history_text *text = &drawn->past->marks.items[mark->size];
        uint64_t height = height_of(scale, mark->address);
        bool on_the_map = height_of(scale, mark->address + 1) != height ||
                          (mark->address != 0 && height_of(scale, mark->address - 1) != height);
        fprintf(out, "%s{\"event\":%" PRIu32 ",\"sort\":\"%s\",\"height\":", i == 0 ? "" : ",",
                mark->birth, text->sort);
        fprintf(out, mark->address != 0 && on_the_map ? "%" PRIu64 : "null", height);
        if (text->age != 0)
            fprintf(out, ",\"birth\":%zu", mark->birth - text->age);
        fputs(",\"text\":", out);
        char line[2 * sizeof text->text];
        snprintf(line, sizeof line, "%s%s%s", text->text, text->owner != 0 ? ", owned by " : "",
                 text->owner != 0 ? log_owner_name(names, text->owner) : "");
        put_json_string(out, line);
        fputc('}', out);
    }
    fprintf(out, "],\"marksLeftOut\":%zu", drawn->past->marks_left_out);
}

static void write_amounts(FILE *out, const char *name, const shape_list *list)
{
    fprintf(out, ",\"%s\":\"", name);
    for (size_t i = 0; i < list->count; i++) {
        pack(out, list->items[i].birth);
        pack(out, list->items[i].size);
    }
    fputc('"', out);
}

static void write_series(FILE *out, const picture *drawn)
{
    fputs(",\"lines\":\"", out);
    for (size_t i = 0; i < drawn->lines.count; i++)
        pack(out, (uint32_t)(drawn->lines.items[i] - (i > 0 ? drawn->lines.items[i - 1] : 0)));
    fputs("\",\"spans\":\"", out);
    for (size_t i = 0; i < drawn->sample_count; i++)
        pack(out, drawn->spans[i]);
    fputc('"', out);
    write_amounts(out, "growth", &drawn->growth);
    write_amounts(out, "shrinkage", &drawn->shrinkage);
    fputs(",\"steps\":[", out);
    for (size_t i = 0; i < drawn->past->steps.count; i++) {
        fputs(i == 0 ? "" : ",", out);
        put_json_string(out, drawn->past->steps.items[i].text);
    }
    fputc(']', out);
}

static void write_picture(FILE *out, const picture *drawn, log_names *names)
{
    const history *past = drawn->past;
    fputs("{\"title\":", out);
    put_json_string(out, past->title);
    fputs(",\"note\":", out);
    put_json_string(out, past->note);
    fprintf(out,
            ",\"loggedHeap\":%" PRIu64 ",\"neededHeap\":%" PRIu64 ",\"fragmentation\":\"%.1f%%\"",
            past->peak_heap_bytes, drawn->footprint.heap_bytes,
            cm_footprint_fragmentation(drawn->footprint));
    fprintf(out, ",\"fit\":\"%s\",\"end\":\"%s\",\"bands\":[",
            drawn->fit == PICTURE_AS_LOGGED ? "" : cli_fit_name((cm_fit)drawn->fit),
            past->snapshot   ? "the snapshot"
            : past->complete ? "exit"
                             : "the cut");
    ruler scale = {&drawn->bands, cm_array_zeroed(drawn->bands.count + 1, sizeof(uint64_t))};
    for (size_t i = 0; i < drawn->bands.count; i++) {
        const shape *band = &drawn->bands.items[i];
        fprintf(out, "%s[\"0x%" PRIx64 "\",%" PRIu64 "]", i == 0 ? "" : ",", band->address,
                band->size);
        scale.starts[i + 1] = scale.starts[i] + band->size;
    }
    fputc(']', out);
    write_shapes(out, "blocks", &drawn->blocks, &scale, true);
    write_shapes(out, "heap", &drawn->heap, &scale, false);
    write_marks(out, drawn, &scale, names);
    write_series(out, drawn);
    fputc('}', out);
    free(scale.starts);
}

/* Writes the first history and all pictures of it. Returns how many those were. */
static size_t write_log(FILE *out, const picture *pictures, size_t count, const log_choice *choice)
{
    const history *past = pictures[0].past;
    log_names names = {
        .catalog = &past->catalog, .elf = choice->elf, .symbolizer.builds = &choice->builds};
    fputs("{\"catalog\":", out);
    sites_write(out, &names);
    fputs(",\"siteOfEvent\":\"", out);
    for (size_t i = 0; past->catalog.sites.count > 0 && i < past->entries.count; i++) {
        if (past->entries.items[i].request.process == past->process)
            pack(out, past->entries.items[i].site);
    }
    fputs("\",\"pictures\":", out);
    size_t written = 0;
    for (; written < count && pictures[written].past == past; written++) {
        fputc(written == 0 ? '[' : ',', out);
        write_picture(out, &pictures[written], &names);
    }
    fputs("]}", out);
    log_names_release(&names);
    return written;
}

/* Copies the markup up to `placeholder`, and returns what follows that. */
static const char *copy_until(FILE *out, const char *markup, const char *placeholder)
{
    const char *found = strstr(markup, placeholder);
    fwrite(markup, 1, (size_t)(found - markup), out);
    return found + strlen(placeholder);
}

void page_write(FILE *out, const picture *pictures, size_t count, const log_choice *choice)
{
    const char *rest = copy_until(out, page_markup, "/* page.css */");
    fputs(page_style, out);
    rest = copy_until(out, rest, "\"pictures\"");
    for (size_t done = 0; done < count;) {
        fputc(done == 0 ? '[' : ',', out);
        done += write_log(out, pictures + done, count - done, choice);
    }
    fputc(']', out);
    rest = copy_until(out, rest, "/* The files *.js */");
    fputs(page_script, out);
    fputs(rest, out);
}
