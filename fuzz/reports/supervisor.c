/* The other side of report/protocol.h. It answers each request as it is sent, over a pair of
 * sockets, so nothing outside this process is reached. */
#include "driver/require.h"
#include "dropin/wrap.h"
#include "known/choices.h"
#include "known/descriptors.h"
#include "report/mailbox.h"
#include "reports/scene.h"

#include <errno.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

static cm_run_address known_address;

static struct {
    int ends[2]; /* The reporter's and its own. */
    bool is_connected;
    bool greeted;
    bool has_finding;
    cm_run_finding finding;
    int mailbox_file;
    cm_mailbox mailbox;
    void *mapped_mailbox;
    size_t free_letter; /* The first one. */
    bool takes_letters;
    bool answers_oddly;
    const void *odd_answer;
    size_t odd_size;
    long waited_ms;
} peer;

/* ---- The mailbox ---- */

WRAP(void *, mmap, (void *start, size_t size, int protection, int flags, int file, off_t offset))
{
    void *mapped = __real_mmap(start, size, protection, flags, file, offset);
    if (size == sizeof(cm_mailbox) && (flags & MAP_SHARED) != 0)
        peer.mapped_mailbox = mapped;
    return mapped;
}

WRAP(int, munmap, (void *start, size_t size))
{
    if (start == peer.mapped_mailbox)
        peer.mapped_mailbox = NULL;
    return __real_munmap(start, size);
}

static void open_mailbox(cm_run_address *address)
{
    enum { SOUND, FULL, NEARLY_FULL, OF_ANOTHER_RUN, OF_ANOTHER_SIZE, ABANDONED, STATES = 9 };
    unsigned state = fuzz_pick(STATES);
    peer.mailbox.secret = state == OF_ANOTHER_RUN ? address->of_supervisor : address->of_reporter;
    peer.free_letter = state == FULL || state == NEARLY_FULL ? CM_MAILBOX_SLOTS + FULL - state : 0;
    for (unsigned i = 0; i < CM_MAILBOX_SLOTS; i++)
        peer.mailbox.letters[i].stamp = CM_LETTER_STATES + (i < peer.free_letter ? 1 + i % 3 : 0);
    peer.mailbox_file =
        fuzz_file_with(&peer.mailbox, sizeof peer.mailbox - (state == OF_ANOTHER_SIZE));
    sprintf(address->mailbox, "%s", fuzz_path_of(peer.mailbox_file));

    bool checked = fuzz_either();
    bool opens = state != OF_ANOTHER_RUN && state != OF_ANOTHER_SIZE;
    size_t descriptors = fuzz_open_descriptors();
    if (scene.heir_of_stdin == SCENE_HEIR_FILE)
        fuzz_give_up_stdin();
    cm_mailbox_open((const char *)address, checked);
    fuzz_take_back_stdin();
    REQUIRE(fuzz_open_descriptors() == descriptors);
    REQUIRE(pread(peer.mailbox_file, &peer.mailbox, sizeof peer.mailbox, 0) > 0);
    REQUIRE(peer.mailbox.any_checked == (opens && checked));
    REQUIRE((peer.mapped_mailbox != NULL) == opens);
    peer.takes_letters = opens && state != FULL && state != ABANDONED;
    if (state == ABANDONED)
        ((cm_mailbox *)peer.mapped_mailbox)->secret.digits[0] = '\0';
}

void supervisor_expect_letter_posted(void)
{
    const cm_mailbox *shared = peer.mapped_mailbox;
    if (scene.supervisor != SCENE_UNSUPERVISED && peer.takes_letters)
        REQUIRE(shared->letters[peer.free_letter].stamp % CM_LETTER_STATES == CM_LETTER_POSTED);
}

void supervisor_expect_letter(cm_misuse kind, const char *headline)
{
    static cm_mailbox now;
    if (scene.supervisor == SCENE_UNSUPERVISED)
        return;
    now = peer.mailbox;
    REQUIRE(pread(peer.mailbox_file, &now, sizeof now, 0) > 0);
    for (size_t i = 0; i < CM_MAILBOX_SLOTS; i++) {
        const cm_letter *letter = &now.letters[i];
        unsigned advance = letter->stamp - peer.mailbox.letters[i].stamp;
        if (i != peer.free_letter || !peer.takes_letters || headline == NULL) {
            REQUIRE(advance == 0);
            continue;
        }
        REQUIRE(advance == (scene.supervisor == SCENE_SUPERVISED ? 4 : CM_LETTER_PRINTED));
        REQUIRE(letter->kind == kind && strcmp(letter->headline, headline) == 0);
        REQUIRE(strcmp(letter->program, scene.program) == 0);
    }
}

void supervisor_start(void)
{
    static const scene_supervisor kinds[] = {
        SCENE_UNSUPERVISED, SCENE_UNSUPERVISED,        SCENE_UNSUPERVISED,
        SCENE_SUPERVISED,   SCENE_SUPERVISED,          SCENE_SUPERVISOR_IS_GONE,
        SCENE_SUPERVISED,   SCENE_SUPERVISOR_HANGS_UP, SCENE_SUPERVISOR_IS_FALSE};
    memset(&peer, 0, sizeof peer);
    for (size_t i = 0; i < offsetof(cm_run_address, mailbox); i++)
        ((char *)&known_address)[i] = (char)('0' + i);
    scene.supervisor = FUZZ_ONE_OF(kinds);
    if (scene.supervisor == SCENE_UNSUPERVISED)
        return;
    scene.is_repeated = fuzz_rarely();
    cm_run_address address = known_address;
    open_mailbox(&address);
    memcpy(scene.options.supervisor, &address, sizeof address);
}

void supervisor_end(void)
{
    if (scene.supervisor == SCENE_UNSUPERVISED)
        return;
    close(peer.mailbox_file);
    /* With the file closed, this makes the reporter forget its mailbox. */
    cm_mailbox_open(scene.options.supervisor, false);
    if (peer.mapped_mailbox != NULL)
        munmap(peer.mapped_mailbox, sizeof(cm_mailbox));
}

/* ---- The connection ---- */

WRAP(int, socket, (int domain, int type, int protocol))
{
    REQUIRE(scene_is_playing && scene.supervisor != SCENE_UNSUPERVISED);
    if (scene.heir_of_stdin == SCENE_HEIR_SOCKET)
        fuzz_give_up_stdin();
    REQUIRE(protocol == 0 && socketpair(domain, type, protocol, peer.ends) == 0);
    peer.is_connected = true;
    peer.greeted = false;
    return peer.ends[0];
}

WRAP(int, close, (int descriptor))
{
    if (scene_is_playing && descriptor == peer.ends[0] && peer.is_connected) {
        peer.is_connected = false;
        __real_close(peer.ends[1]);
    }
    return __real_close(descriptor);
}

WRAP(int, connect, (int connection, const struct sockaddr_un *address, socklen_t size))
{
    REQUIRE(connection == peer.ends[0] && address->sun_family == AF_UNIX);
    REQUIRE(size == offsetof(struct sockaddr_un, sun_path) + 1 + sizeof known_address.socket);
    REQUIRE(address->sun_path[0] == '\0' &&
            memcmp(address->sun_path + 1, known_address.socket, sizeof known_address.socket) == 0);
    errno = ECONNREFUSED;
    return scene.supervisor == SCENE_SUPERVISOR_IS_GONE ? -1 : 0;
}

static void answer(const void *bytes, size_t size)
{
    REQUIRE(write(peer.ends[1], bytes, size) == (ssize_t)size);
}

static void answer_greeting(const cm_run_greeting *greeting)
{
    REQUIRE(greeting->protocol == CM_RUN_PROTOCOL && greeting->event == CM_EVENT_OF_REPORT);
    REQUIRE(memcmp(&greeting->secret, &known_address.of_reporter, sizeof greeting->secret) == 0);
    cm_run_secret proof = known_address.of_supervisor;
    if (scene.supervisor == SCENE_SUPERVISOR_IS_FALSE)
        proof.digits[sizeof proof.digits - 1]++;
    _Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))] = "";
    struct msghdr message = {.msg_iov = &(struct iovec){&proof, sizeof proof},
                             .msg_iovlen = 1,
                             .msg_control = control,
                             .msg_controllen = sizeof control};
    struct cmsghdr attached = {
        .cmsg_len = CMSG_LEN(sizeof(int)), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(control, &attached, sizeof attached);
    memcpy(control + CMSG_LEN(0), &scene.files[SCENE_LENT_STDERR], sizeof(int));
    /* One that is false need not lend a descriptor either. */
    if (scene.supervisor == SCENE_SUPERVISOR_IS_FALSE && scene.is_repeated)
        message.msg_controllen = 0;
    REQUIRE(sendmsg(peer.ends[1], &message, 0) > 0);
    if (scene.heir_of_stdin == SCENE_HEIR_LENT_STDERR)
        fuzz_give_up_stdin();
    peer.greeted = true;
}

static void answer_place(const cm_code_place *asked)
{
    static cm_source_places sources;
    const scene_place *place = scene.places;
    while (place->module == NULL || strcmp(place->module->path, asked->module) != 0 ||
           scene_offset_of(place) != asked->offset)
        REQUIRE(++place < scene.places + SCENE_PLACES);
    REQUIRE(memcmp(&asked->identity, &place->module->logged.identity, sizeof asked->identity) == 0);
    sources.count = (uint32_t)place->source_count;
    memcpy(sources.places, place->sources, sizeof place->sources);
    answer(&sources, offsetof(cm_source_places, places) + sources.count * sizeof *sources.places);
}

WRAP(ssize_t, send, (int connection, const void *request, size_t size, int flags))
{
    REQUIRE(connection == peer.ends[0] && (flags & MSG_NOSIGNAL) != 0);
    REQUIRE(scene.supervisor != SCENE_SUPERVISOR_IS_GONE);
    if (peer.answers_oddly) {
        peer.answers_oddly = false;
        if (peer.odd_answer != NULL)
            answer(peer.odd_answer, peer.odd_size);
    } else if (!peer.greeted) {
        REQUIRE(size == sizeof(cm_run_greeting));
        answer_greeting(request);
    } else if (scene.supervisor != SCENE_SUPERVISED) {
        REQUIRE(scene.supervisor == SCENE_SUPERVISOR_HANGS_UP);
        shutdown(peer.ends[1], SHUT_RDWR);
    } else if (size == sizeof(cm_code_place)) {
        answer_place(request);
    } else {
        memcpy(&peer.finding, request, size);
        REQUIRE(!peer.has_finding &&
                size == offsetof(cm_run_finding, frames) +
                            peer.finding.frame_count * sizeof(cm_finding_frame));
        peer.has_finding = true;
        answer(&(char){(char)!scene.is_repeated}, 1);
    }
    return (ssize_t)size;
}

/* It answers at once or never, so no real time passes. */
WRAP(int, poll, (struct pollfd * wanted, nfds_t count, int timeout_ms))
{
    if (!scene_is_playing || wanted->events != POLLIN)
        return __real_poll(wanted, count, timeout_ms);
    int ready = __real_poll(wanted, count, 0);
    peer.waited_ms += ready == 0 ? timeout_ms : 0;
    return ready;
}

void supervisor_answer_oddly(const void *bytes, size_t size)
{
    peer.answers_oddly = true;
    peer.odd_answer = bytes;
    peer.odd_size = size;
}

time_t supervisor_seconds_waited(void)
{
    return peer.waited_ms / 1000;
}

const cm_run_finding *supervisor_take_finding(void)
{
    bool had = peer.has_finding;
    peer.has_finding = false;
    return had ? &peer.finding : NULL;
}
