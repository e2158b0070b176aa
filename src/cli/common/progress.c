#include "cli/common/progress.h"

#include <stdbool.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

enum { BAR_WIDTH = 30, MILLISECONDS_BETWEEN_DRAWINGS = 100 };

static int64_t last_drawn;
static bool visible;

static bool is_due(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    int64_t now = (int64_t)time.tv_sec * 1000 + time.tv_nsec / 1000000;
    bool due = last_drawn != 0 && now - last_drawn >= MILLISECONDS_BETWEEN_DRAWINGS;
    if (due || last_drawn == 0)
        last_drawn = now;
    return due;
}

void progress_show(const char *activity, uint64_t done, uint64_t total)
{
    if (!is_due() || !isatty(STDERR_FILENO))
        return;
    visible = true;
    if (total == 0) {
        fprintf(stderr, "\r%-16s %.0f MB\033[K", activity, (double)done / 1e6);
        return;
    }
    double fraction = done < total ? (double)done / (double)total : 1;
    char bar[BAR_WIDTH + 1] = "";
    for (int i = 0; i < BAR_WIDTH; i++)
        bar[i] = i < fraction * (double)BAR_WIDTH ? '#' : '.';
    fprintf(stderr, "\r%-16s [%s] %3.0f%%\033[K", activity, bar, 100 * fraction);
}

void progress_clear(void)
{
    if (visible)
        fputs("\r\033[K", stderr);
    visible = false;
}
