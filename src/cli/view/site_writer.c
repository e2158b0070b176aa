#include "cli/view/site_writer.h"

#include <inttypes.h>

#include "cli/common/quote.h"

/* Stacks share most of their calls, so each text is written once, and referred to by number. */
typedef struct text_list {
    CM_ARRAY(const char *) texts;
    cm_table numbers; /* By address, since log_names keeps one copy of each. */
} text_list;

static uint32_t number_of(text_list *list, const char *text)
{
    uint32_t number = cm_table_get(&list->numbers, (uintptr_t)text);
    if (number == CM_ABSENT) {
        number = (uint32_t)list->texts.count;
        cm_table_put(&list->numbers, (uintptr_t)text, number);
        CM_PUSH(list->texts, text);
    }
    return number;
}

void sites_write(FILE *out, log_names *names)
{
    text_list list = {0};
    fputs("{\"sites\":[", out);
    for (uint32_t site = 1; site <= names->catalog->sites.count; site++) {
        uint64_t owner = cm_catalog_site(names->catalog, site).owner;
        fprintf(out, "%s[%" PRIu32, site == 1 ? "" : ",",
                number_of(&list, log_site_title(names, site)));
        fprintf(out, ",%" PRIu32, number_of(&list, owner != 0 ? log_owner_name(names, owner) : ""));
        const log_call *calls = NULL;
        for (size_t i = 0, count = log_site_calls(names, site, &calls); i < count; i++)
            fprintf(out, ",%" PRIu32, number_of(&list, calls[i].text));
        fputc(']', out);
    }
    fputs("],\"texts\":[", out);
    for (size_t i = 0; i < list.texts.count; i++) {
        fputs(i == 0 ? "" : ",", out);
        put_json_string(out, list.texts.items[i]);
    }
    fputs("]}", out);
    CM_CLEAR(list.texts);
    cm_table_clear(&list.numbers);
}
