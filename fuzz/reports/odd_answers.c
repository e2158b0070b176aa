/* A supervisor that is silent, or whose answers are not what the protocol allows. */
#include "driver/require.h"
#include "known/choices.h"
#include "report/supervisor.h"
#include "reports/scene.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum { PATIENCE_SECONDS = 60 };

/* No string of it ends. */
static void check_places(int *connection)
{
    static const uint32_t counts[] = {1, CM_MAX_INLINED_CALLS, 0, CM_MAX_INLINED_CALLS + 1};
    static cm_source_places given;
    static cm_source_places taken;
    memset(&given, 'x', sizeof given);
    given.count = FUZZ_ONE_OF(counts);
    taken = given;
    bool is_empty = fuzz_rarely();
    supervisor_answer_oddly(&given, is_empty ? 0 : sizeof given);
    bool is_sound = !is_empty && given.count - 1 < CM_MAX_INLINED_CALLS;
    REQUIRE(cm_supervisor_resolve(connection, &(cm_code_place){0}, &taken) == is_sound);
    REQUIRE((*connection >= 0) == is_sound);
    for (size_t i = 0; is_sound && i < given.count; i++) {
        const cm_source_place *place = &taken.places[i];
        REQUIRE(strnlen(place->function, sizeof place->function) == sizeof place->function - 1);
        REQUIRE(strnlen(place->file, sizeof place->file) == sizeof place->file - 1);
    }
}

static void check_silence(int *connection)
{
    static const cm_run_finding finding;
    bool is_new = true;
    supervisor_answer_oddly(NULL, 0);
    REQUIRE(!cm_supervisor_submit(connection, &finding, &is_new) && *connection < 0 && is_new);
    REQUIRE(supervisor_seconds_waited() == PATIENCE_SECONDS);
}

static void converse(const void *unused)
{
    (void)unused;
    int saved_errno = errno;
    bool greets = !fuzz_rarely();
    if (!greets)
        supervisor_answer_oddly(fuzz_either() ? "" : NULL, 0);
    int lent_stderr = 0;
    int connection =
        cm_supervisor_connect(scene.options.supervisor, CM_EVENT_OF_REPORT, &lent_stderr);
    REQUIRE((connection >= 0) == greets && (lent_stderr >= 0) == greets);
    REQUIRE(!greets || (fcntl(connection, F_GETFD) & fcntl(lent_stderr, F_GETFD)) == FD_CLOEXEC);
    if (greets)
        (fuzz_pick(4) != 0 ? check_places : check_silence)(&connection);
    close(lent_stderr);
    close(connection);
    errno = saved_errno;
}

static void check_cut_strings(void)
{
    char field[] = "xxxxxx";
    size_t length = 2 + fuzz_pick(4);
    cm_set_string(field, &"abcde"[5 - length], 4);
    REQUIRE(strlen(field) == (length < 3 ? length : 3) && field[4] == 'x');
}

void fuzz_check_odd_answers(void)
{
    check_cut_strings();
    if (scene.supervisor == SCENE_SUPERVISED)
        scene_play(converse, NULL);
}
