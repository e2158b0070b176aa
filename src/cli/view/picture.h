/* A history as rectangles: addresses against time, with the gaps between them folded. */
#ifndef COALMINE_CLI_VIEW_PICTURE_H
#define COALMINE_CLI_VIEW_PICTURE_H

#include "cli/view/history.h"
#include "trace/replay/sizing.h"

enum { PICTURE_AS_LOGGED = -1, PICTURE_MOST_SAMPLES = 2048 };

/* Time counts events. A shape is there from the event `birth` up to, but not at, `death`;
 * if it never dies, that is the number of events. */
typedef struct shape {
    uint64_t address;
    uint64_t size;
    uint32_t birth;
    uint32_t death;
} shape;

typedef CM_ARRAY(shape) shape_list;

typedef struct picture {
    const history *past;
    int fit;                  /* A cm_fit, or PICTURE_AS_LOGGED. */
    CM_ARRAY(uint32_t) lines; /* One for each event. */
    shape_list blocks;        /* In address order. */
    shape_list heap;          /* Memory that the allocator had. */
    shape_list growth;        /* Of these two, only the size and birth count. */
    shape_list shrinkage;
    shape_list marks;       /* `size` is the number of the mark's text. */
    shape_list bands;       /* The stretches of addresses that are drawn, in order. */
    cm_footprint footprint; /* As replay gives it; for a picture as logged, under first fit. */
    /* After evenly spaced events: the bytes from the lowest to the highest live one, summed
     * over the bands. What of that is not live is holes. */
    size_t sample_count;
    uint64_t spans[PICTURE_MOST_SAMPLES];
} picture;

/* Set `past` and `fit`, and leave the rest zero. */
void picture_compose(picture *drawn);
void picture_release(picture *drawn);

#endif
