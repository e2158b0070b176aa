/* read, write and their relatives. What is sent is checked before a byte of it leaves. */
#include "checked/intake.h"

#include "os/probe.h"

#include <errno.h>
#include <limits.h>

/* ---- One buffer ---- */

CM_FAST ssize_t received(const cm_intake *intake, const char *call, ssize_t result)
{
    cm_intake_end(intake, call, result > 0 ? cm_at_most((size_t)result, intake->limit) : 0);
    return result;
}

/* With MSG_TRUNC the result does not say what was written: TCP counts bytes that it throws away. */
CM_FAST cm_intake begin_receiving(void *buffer, size_t limit, int flags)
{
    return cm_intake_begin(buffer, (flags & MSG_TRUNC) != 0 ? 0 : limit);
}

/* ---- Vectors ---- */

/* The kernel refuses these before it looks at any buffer. */
static bool is_refused(const struct iovec *parts, size_t count)
{
    return (uintptr_t)parts < CM_PROBE_STEP || count > IOV_MAX;
}

/* Checks the first `total` bytes of the parts. */
static void check_parts(const char *call, cm_access access, const struct iovec *parts, size_t count,
                        size_t total)
{
    if (is_refused(parts, count))
        return;
    cm_check_access(call, CM_ACCESS_READ, parts, count * sizeof *parts);
    for (size_t i = 0; i < count && total != 0; i++) {
        size_t size = cm_at_most(parts[i].iov_len, total);
        cm_check_access(call, access, parts[i].iov_base, size);
        total -= size;
    }
}

static void check_gathered(const char *call, const struct iovec *parts, int count)
{
    check_parts(call, CM_ACCESS_READ, parts, (size_t)count, SIZE_MAX);
}

/* EFAULT is what the kernel makes of a guard page. */
static ssize_t scattered(const char *call, const struct iovec *parts, int count, ssize_t result)
{
    if (result > 0)
        check_parts(call, CM_ACCESS_WRITE, parts, (size_t)count, (size_t)result);
    else if (result < 0 && errno == EFAULT && !is_refused(parts, (size_t)count) &&
             cm_is_readable((uintptr_t)parts, (uintptr_t)(parts + count)))
        check_parts(call, CM_ACCESS_WRITE, parts, (size_t)count, SIZE_MAX);
    return result;
}

/* ---- The calls ---- */

CM_CHECKED(ssize_t, read, int descriptor, void *buffer, size_t limit)
{
    cm_intake intake = cm_intake_begin(buffer, limit);
    return received(&intake, "read", cm_real_read(descriptor, intake.into, limit));
}

CM_CHECKED(ssize_t, pread, int descriptor, void *buffer, size_t limit, off_t offset)
{
    cm_intake intake = cm_intake_begin(buffer, limit);
    return received(&intake, "pread", cm_real_pread(descriptor, intake.into, limit, offset));
}

CM_CHECKED(ssize_t, recv, int descriptor, void *buffer, size_t limit, int flags)
{
    cm_intake intake = begin_receiving(buffer, limit, flags);
    return received(&intake, "recv", cm_real_recv(descriptor, intake.into, limit, flags));
}

CM_CHECKED(ssize_t, recvfrom, int descriptor, void *buffer, size_t limit, int flags,
           struct sockaddr *sender, socklen_t *sender_size)
{
    cm_intake intake = begin_receiving(buffer, limit, flags);
    return received(&intake, "recvfrom",
                    cm_real_recvfrom(descriptor, intake.into, limit, flags, sender, sender_size));
}

CM_CHECKED(ssize_t, write, int descriptor, const void *buffer, size_t size)
{
    cm_check_access("write", CM_ACCESS_READ, buffer, size);
    return cm_real_write(descriptor, buffer, size);
}

CM_CHECKED(ssize_t, pwrite, int descriptor, const void *buffer, size_t size, off_t offset)
{
    cm_check_access("pwrite", CM_ACCESS_READ, buffer, size);
    return cm_real_pwrite(descriptor, buffer, size, offset);
}

CM_CHECKED(ssize_t, send, int descriptor, const void *buffer, size_t size, int flags)
{
    cm_check_access("send", CM_ACCESS_READ, buffer, size);
    return cm_real_send(descriptor, buffer, size, flags);
}

CM_CHECKED(ssize_t, sendto, int descriptor, const void *buffer, size_t size, int flags,
           const struct sockaddr *receiver, socklen_t receiver_size)
{
    cm_check_access("sendto", CM_ACCESS_READ, buffer, size);
    return cm_real_sendto(descriptor, buffer, size, flags, receiver, receiver_size);
}

CM_CHECKED(ssize_t, readv, int descriptor, const struct iovec *parts, int count)
{
    return scattered("readv", parts, count, cm_real_readv(descriptor, parts, count));
}

CM_CHECKED(ssize_t, preadv, int descriptor, const struct iovec *parts, int count, off_t offset)
{
    return scattered("preadv", parts, count, cm_real_preadv(descriptor, parts, count, offset));
}

CM_CHECKED(ssize_t, writev, int descriptor, const struct iovec *parts, int count)
{
    check_gathered("writev", parts, count);
    return cm_real_writev(descriptor, parts, count);
}

CM_CHECKED(ssize_t, pwritev, int descriptor, const struct iovec *parts, int count, off_t offset)
{
    check_gathered("pwritev", parts, count);
    return cm_real_pwritev(descriptor, parts, count, offset);
}

CM_CHECKED(ssize_t, recvmsg, int descriptor, struct msghdr *message, int flags)
{
    ssize_t result = cm_real_recvmsg(descriptor, message, flags);
    bool readable = result > 0 || (result < 0 && errno == EFAULT &&
                                   cm_is_readable((uintptr_t)message, (uintptr_t)(message + 1)));
    if (!readable || (flags & MSG_TRUNC) != 0)
        return result;
    return scattered("recvmsg", message->msg_iov, (int)message->msg_iovlen, result);
}

CM_CHECKED(ssize_t, sendmsg, int descriptor, const struct msghdr *message, int flags)
{
    if ((uintptr_t)message >= CM_PROBE_STEP) {
        cm_check_access("sendmsg", CM_ACCESS_READ, message, sizeof *message);
        cm_check_access("sendmsg", CM_ACCESS_READ, message->msg_control, message->msg_controllen);
        check_parts("sendmsg", CM_ACCESS_READ, message->msg_iov, (size_t)message->msg_iovlen,
                    SIZE_MAX);
    }
    return cm_real_sendmsg(descriptor, message, flags);
}

#ifdef __GLIBC__

CM_CHECKED(ssize_t, preadv2, int descriptor, const struct iovec *parts, int count, off_t offset,
           int flags)
{
    return scattered("preadv2", parts, count,
                     cm_real_preadv2(descriptor, parts, count, offset, flags));
}

CM_CHECKED(ssize_t, pwritev2, int descriptor, const struct iovec *parts, int count, off_t offset,
           int flags)
{
    check_gathered("pwritev2", parts, count);
    return cm_real_pwritev2(descriptor, parts, count, offset, flags);
}

/* What _FILE_OFFSET_BITS and _FORTIFY_SOURCE make of them. */

CM_CHECKED(ssize_t, pread64, int descriptor, void *buffer, size_t limit, off_t offset)
{
    cm_intake intake = cm_intake_begin(buffer, limit);
    return received(&intake, "pread", cm_real_pread64(descriptor, intake.into, limit, offset));
}

CM_CHECKED(ssize_t, pwrite64, int descriptor, const void *buffer, size_t size, off_t offset)
{
    cm_check_access("pwrite", CM_ACCESS_READ, buffer, size);
    return cm_real_pwrite64(descriptor, buffer, size, offset);
}

CM_CHECKED(ssize_t, preadv64, int descriptor, const struct iovec *parts, int count, off_t offset)
{
    return scattered("preadv", parts, count, cm_real_preadv64(descriptor, parts, count, offset));
}

CM_CHECKED(ssize_t, pwritev64, int descriptor, const struct iovec *parts, int count, off_t offset)
{
    check_gathered("pwritev", parts, count);
    return cm_real_pwritev64(descriptor, parts, count, offset);
}

CM_CHECKED(ssize_t, preadv64v2, int descriptor, const struct iovec *parts, int count, off_t offset,
           int flags)
{
    return scattered("preadv2", parts, count,
                     cm_real_preadv64v2(descriptor, parts, count, offset, flags));
}

CM_CHECKED(ssize_t, pwritev64v2, int descriptor, const struct iovec *parts, int count, off_t offset,
           int flags)
{
    check_gathered("pwritev2", parts, count);
    return cm_real_pwritev64v2(descriptor, parts, count, offset, flags);
}

CM_CHECKED(ssize_t, __read_chk, int descriptor, void *buffer, size_t limit, size_t capacity)
{
    cm_intake intake = cm_intake_begin(buffer, limit);
    return received(&intake, "read", cm_real___read_chk(descriptor, intake.into, limit, capacity));
}

CM_CHECKED(ssize_t, __pread_chk, int descriptor, void *buffer, size_t limit, off_t offset,
           size_t capacity)
{
    cm_intake intake = cm_intake_begin(buffer, limit);
    return received(&intake, "pread",
                    cm_real___pread_chk(descriptor, intake.into, limit, offset, capacity));
}

CM_CHECKED(ssize_t, __pread64_chk, int descriptor, void *buffer, size_t limit, off_t offset,
           size_t capacity)
{
    cm_intake intake = cm_intake_begin(buffer, limit);
    return received(&intake, "pread",
                    cm_real___pread64_chk(descriptor, intake.into, limit, offset, capacity));
}

CM_CHECKED(ssize_t, __recv_chk, int descriptor, void *buffer, size_t limit, size_t capacity,
           int flags)
{
    cm_intake intake = begin_receiving(buffer, limit, flags);
    return received(&intake, "recv",
                    cm_real___recv_chk(descriptor, intake.into, limit, capacity, flags));
}

CM_CHECKED(ssize_t, __recvfrom_chk, int descriptor, void *buffer, size_t limit, size_t capacity,
           int flags, struct sockaddr *sender, socklen_t *sender_size)
{
    cm_intake intake = begin_receiving(buffer, limit, flags);
    return received(&intake, "recvfrom",
                    cm_real___recvfrom_chk(descriptor, intake.into, limit, capacity, flags, sender,
                                           sender_size));
}

#endif
