#include "cli/shell/map.h"

#include "cli/common/message.h"
#include "cli/common/parse.h"

enum { COLUMNS = 64, MOST_ROWS = 8, MOST_CELLS = COLUMNS * MOST_ROWS };

/* A cell that covers several zones shows the one whose state is the latest in cm_zone_state. */
typedef struct look {
    cm_zone_state state;
    char symbol;
    const char *colour; /* Parameters of an ANSI escape. */
} look;

typedef struct drawing {
    const shell_sandbox *sandbox;
    bool colour;
    size_t cell_bytes;
    size_t live_blocks; /* Seen so far: neighbours get different colours. */
    look cells[MOST_CELLS];
} drawing;

static const struct {
    const char *name;
    char symbol;
    const char *colour;
} states[] = {
    [CM_ZONE_FREE] = {"free", '.', "2"},
    [CM_ZONE_LIVE] = {"live", 0, NULL},
    [CM_ZONE_QUARANTINED] = {"quarantined", '~', "30;43"},
    [CM_ZONE_RETIRED] = {"retired", '#', "31"},
    [CM_ZONE_DAMAGED] = {"damaged", '!', "1;97;41"},
};

static look next_look(drawing *map, const cm_zone *zone)
{
    static const char *const live_colours[] = {"30;46", "30;42", "97;44", "97;45"};
    enum { LIVE_COLOURS = sizeof live_colours / sizeof live_colours[0] };
    if (zone->state != CM_ZONE_LIVE)
        return (look){zone->state, states[zone->state].symbol, states[zone->state].colour};
    return (look){zone->state, shell_name_of(&map->sandbox->names, zone->block)[0],
                  live_colours[map->live_blocks++ % LIVE_COLOURS]};
}

static void print_cell(const drawing *map, look cell)
{
    if (map->colour)
        printf("\033[%sm%c\033[0m", cell.colour, cell.symbol);
    else
        putchar(cell.symbol);
}

static bool paint_zone(const cm_zone *zone, void *context)
{
    drawing *map = context;
    look paint = next_look(map, zone);
    size_t begin = shell_address_of(map->sandbox, zone->start) - map->sandbox->begin;
    for (size_t i = begin / map->cell_bytes; i * map->cell_bytes < begin + zone->extent; i++) {
        if (paint.state >= map->cells[i].state)
            map->cells[i] = paint;
    }
    return true;
}

static void print_picture(drawing *map)
{
    size_t bytes = map->sandbox->end - map->sandbox->begin;
    int digits = snprintf(NULL, 0, "%04zx", map->sandbox->end);
    cm_walk(map->sandbox->heap, paint_zone, map);
    for (size_t i = 0; i * map->cell_bytes < bytes; i++) {
        if (i % COLUMNS == 0)
            printf("%s0x%0*zx  ", i > 0 ? "\n" : "", digits,
                   map->sandbox->begin + i * map->cell_bytes);
        print_cell(map, map->cells[i]);
    }
    printf("\n(%zu bytes a cell)\n\n", map->cell_bytes);
}

static bool print_zone(const cm_zone *zone, void *context)
{
    drawing *map = context;
    char address[32];
    snprintf(address, sizeof address, SHELL_ADDRESS, shell_address_of(map->sandbox, zone->start));
    print_cell(map, next_look(map, zone));
    printf(" %-10s %10zu  ", address, zone->extent);
    if (zone->block == NULL) {
        puts(states[zone->state].name);
        return true;
    }
    snprintf(address, sizeof address, SHELL_ADDRESS, shell_address_of(map->sandbox, zone->block));
    printf("%-12s %-10s %10zu  %s\n", zone->marked ? "live, marked" : states[zone->state].name,
           address, zone->size, shell_name_of(&map->sandbox->names, zone->block));
    return true;
}

void shell_print_map(const shell_sandbox *sandbox)
{
    drawing map = {.sandbox = sandbox, .colour = cli_use_colour(stdout), .cell_bytes = CM_GRANULE};
    while (map.cell_bytes * MOST_CELLS < sandbox->end - sandbox->begin)
        map.cell_bytes *= 2;
    print_picture(&map);

    map.live_blocks = 0;
    printf("  %-10s %10s  %-12s %-10s %10s  %s\n", "zone", "extent", "state", "block", "size",
           "name");
    cm_walk(sandbox->heap, print_zone, &map);
}

void shell_print_stats(const shell_sandbox *sandbox)
{
    cm_heap_stats stats = cm_stats(sandbox->heap);
    printf("%zu bytes = %zu used + %zu free + %zu overhead, %s fit\n", stats.size, stats.used,
           stats.free, stats.overhead, cli_fit_name(sandbox->config.fit));
    printf("largest block %zu, fragmentation %u%%, lowest free %zu, failed requests %zu\n",
           stats.largest_block, stats.fragmentation, stats.lowest_free, stats.failed_requests);
}
