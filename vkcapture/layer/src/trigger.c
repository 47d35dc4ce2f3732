#include "trigger.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "hooks.h"
#include "settings.h"

static const char LABEL[] = "vkcapture:trigger";

static _Atomic uint32_t *mailbox;  // The file's first word.
static char path[PATH_MAX];
static uint64_t labelled;

// Sets errno if not.
static bool has_private_folder(void) {
    struct stat folder;
    if ((mkdir(settings.triggers, 0700) && errno != EEXIST) || lstat(settings.triggers, &folder)) return false;
    errno = EACCES;
    return S_ISDIR(folder.st_mode) && folder.st_uid == geteuid() && !(folder.st_mode & 077);
}

// The lock tells others that this process lives. The mapping keeps it, so no descriptor stays open.
static void *map_new_file(const char *draft) {
    int file = open(draft, O_RDWR | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    if (file < 0) return MAP_FAILED;
    bool filled = !flock(file, LOCK_EX | LOCK_NB) && write(file, &(uint32_t){0}, sizeof *mailbox) == sizeof *mailbox &&
                  dprintf(file, "%s%c%s", program_invocation_short_name, 0, settings.session ?: "") > 0;
    void *mapped = filled && !rename(draft, path)
                       ? mmap(NULL, sizeof *mailbox, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
                       : MAP_FAILED;
    int cause = errno;
    close(file);
    unlink(draft);
    errno = cause;
    return mapped;
}

void trigger_listen(void) {
    if (!settings.triggers || mailbox) return;
    char draft[PATH_MAX + 8];
    snprintf(path, sizeof path, "%s/%d", settings.triggers, getpid());
    snprintf(draft, sizeof draft, "%s.new", path);
    void *mapped = has_private_folder() ? map_new_file(draft) : MAP_FAILED;
    if (mapped != MAP_FAILED) mailbox = mapped;
    else report("error", "only the program itself can trigger a capture: %s: %s", settings.triggers, strerror(errno));
}

void trigger_stop(bool forked) {
    labelled = 0;
    if (!mailbox) return;
    if (!forked) unlink(path);
    munmap((void *)mailbox, sizeof *mailbox);
    mailbox = NULL;
}

uint64_t trigger_take(void) {
    uint64_t frames = labelled;
    labelled = 0;
    if (!mailbox || !atomic_load_explicit(mailbox, memory_order_relaxed)) return frames;
    return larger(frames, atomic_exchange(mailbox, 0));
}

static void read_label(const VkDebugUtilsLabelEXT *label) {
    if (!settings.triggers || !label->pLabelName || strncmp(label->pLabelName, LABEL, strlen(LABEL))) return;
    const char *rest = label->pLabelName + strlen(LABEL);
    size_t digits = *rest == '=' ? strspn(rest + 1, "0123456789") : 0;
    uint64_t frames = !*rest ? 1 : digits && digits < 10 && !rest[1 + digits] ? atol(rest + 1) : 0;
    labelled = larger(labelled, frames);
    static bool told;
    if (frames || told) return;
    told = true;
    report("error", "a label that starts with %s is ignored: only = and a number of frames may follow", LABEL);
}

void after_vkQueueInsertDebugUtilsLabelEXT(Device *device, VkQueue queue, const VkDebugUtilsLabelEXT *label) {
    read_label(label);
}

void after_vkCmdInsertDebugUtilsLabelEXT(Device *device, VkCommandBuffer handle, const VkDebugUtilsLabelEXT *label) {
    read_label(label);
}
