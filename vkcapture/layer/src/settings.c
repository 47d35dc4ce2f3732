#include "settings.h"

#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <unistd.h>

Settings settings;

static char *variable(const char *name, const char *otherwise) {
    const char *value = getenv(name) ? getenv(name) : otherwise;
    return value ? strdup(value) : NULL;
}

// "A-B", "A-" or "A".
static void read_frames(const char *text) {
    char *rest;
    uint64_t first = strtoull(text, &rest, 10), last = first;
    bool is_open = !strcmp(rest, "-");
    if (*rest == '-') last = strtoull(rest + 1, &rest, 10);
    if (*text == '-' || *rest || !first || (last < first && !is_open))
        return report("error", "VKCAPTURE_FRAMES is not A-B, A- or A, with frames from 1 on, and is ignored");
    settings.first_frame = first;
    settings.frame_count = is_open ? UINT64_MAX : last - first + 1;
}

__attribute__((constructor(101))) static void read_settings(void) {
    const char *hidden = getenv("VKCAPTURE_HIDE");
    if (asprintf(&settings.hidden, ",%s,", hidden ? hidden : "") < 0) out_of_memory();
    settings.output = variable("VKCAPTURE_OUTPUT", "capture.vkcap");
    settings.session = variable("VKCAPTURE_SESSION", NULL);
    settings.reference = getenv("VKCAPTURE_REFERENCE");
    settings.filter = !getenv("VKCAPTURE_NO_FILTER");
    settings.triggers = variable("VKCAPTURE_TRIGGERS", NULL);
    if (getenv("VKCAPTURE_FRAMES")) read_frames(getenv("VKCAPTURE_FRAMES"));
    settings.steered = settings.triggers || settings.first_frame;
}

static int open_in_session(const char *name, int flags) {
    if (!settings.session) return -1;
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", settings.session, name);
    return open(path, O_WRONLY | O_CREAT | O_CLOEXEC | flags, 0600);
}

void report(const char *event, const char *format, ...) {
    char text[PATH_MAX + 256], line[sizeof text + 32];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    // One write, ended by a zero byte, keeps the reports of several processes apart.
    ssize_t size = snprintf(line, sizeof line, "%s %s", event, text) + 1;
    int file = open_in_session("events", O_APPEND);
    bool told = file >= 0 && write(file, line, size) == size;
    if (file >= 0) close(file);
    if (told) return;
    if (!strcmp(event, "error") || !strcmp(event, "note")) fprintf(stderr, "vkcapture: %s\n", text);
    if (!strcmp(event, "finished")) fprintf(stderr, "vkcapture: wrote %s\n", text);
}

bool claim_output(void) {
    if (!settings.session) return access(settings.output, F_OK) != 0;
    int file = open_in_session("claim", O_EXCL);
    if (file >= 0) close(file);
    return file >= 0;
}
