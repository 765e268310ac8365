/* Shows the thread sanitizer an ordering that it would miss. See `.ci/sanitize-threads`.
 *
 * tokio registers a socket through a copy of its epoll descriptor, and waits on the original. The
 * sanitizer knows that registering comes before the event, but only if it saw the copy being made.
 * It sees `dup3`, and not the `fcntl` that std uses. So this makes each copy a second time. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>

int fcntl(int descriptor, int command, ...) {
    va_list rest;
    va_start(rest, command);
    long argument = va_arg(rest, long);
    va_end(rest);
    int result = syscall(SYS_fcntl, descriptor, command, argument);
    return command == F_DUPFD_CLOEXEC && result >= 0 ? dup3(descriptor, result, O_CLOEXEC) : result;
}
