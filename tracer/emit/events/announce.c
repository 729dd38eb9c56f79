#include "tracer/emit/events/announce.h"

#include <fcntl.h>
#include <string.h>

#include "tracer/emit/events/events.h"
#include "tracer/emit/events/named.h"

static module_watcher *_Atomic watch_module;
static location_listener *_Atomic watch_location;

void announce_modules_to(module_watcher *watcher)
{
    watch_module = watcher;
}

void announce_locations_to(location_listener *watcher)
{
    watch_location = watcher;
}

/* A relative path means nothing once the program has changed its directory or ended, so the kernel
 * is asked for the file behind the mapping. Returns the bytes written, or 0. */
static size_t copy_mapped_path(char *room, struct address_range mapping)
{
    char link[64] = "/proc/self/map_files/";
    char *end = append_number(link + strlen(link), mapping.start, 16);
    *end++ = '-';
    append_number(end, mapping.end, 16);
    long length = syscall(SYS_readlinkat, AT_FDCWD, link, room, WIRE_MAX_TEXT - 1);
    if (length <= 0)
        return 0;
    room[length] = '\0';
    return (size_t)length + 1;
}

static void announce_module(const struct code_module *module, const char *path,
                            struct address_range build_id)
{
    struct sender *sender = sender_current();
    if (!sender)
        return;
    struct wire_module *event = sender_reserve(sender, sizeof *event + WIRE_MAX_TEXT);
    *event = (struct wire_module){
        .id = module->id, .start = module->first_mapping.start, .bias = module->bias};
    size_t bytes = build_id.end - build_id.start;
    if (bytes > 0 && bytes <= sizeof event->build_id) {
        event->build_id_bytes = (uint32_t)bytes;
        memcpy(event->build_id, (const void *)build_id.start, bytes);
    }
    bytes = *path && *path != '/' ? copy_mapped_path(event->path, module->first_mapping) : 0;
    if (bytes == 0)
        bytes = copy_text(event->path, path);
    sender_publish(sender, &event->event, WIRE_MODULE, offsetof(struct wire_module, path) + bytes);
    if (watch_module)
        watch_module(module);
}

static void announce_location(uint32_t id, const struct code_module *module, uintptr_t address)
{
    struct wire_location event = {
        .id = id, .module = module->id, .address = address - module->bias};
    struct sender *sender = sender_current();
    if (sender)
        emit_event(sender, WIRE_LOCATION, &event, sizeof event);
    if (watch_location)
        watch_location(id, module, address);
}

static void await_opening(struct wire_control *control, uint32_t opened_until, uint32_t sequence)
{
    while (accountant_await(control, &control->opened_until, opened_until)) {
        opened_until = atomic_load(&control->opened_until);
        if ((int32_t)(opened_until - sequence) > 0)
            return;
    }
}

void announce_module_now(uintptr_t address)
{
    struct sender *sender = sender_enter();
    if (!sender)
        return;
    struct wire_control *control = sender->control;
    uint32_t opened_until = atomic_load(&control->opened_until);
    uint32_t sequence = atomic_load(&control->sequence), written = sender->written;
    module_at(address, module_epoch());
    bool was_unknown = sender->written != written;
    sender_leave(sender);
    if (was_unknown)
        await_opening(control, opened_until, sequence);
}

bool announce_afresh(void)
{
    named_reset();
    return sites_reset(announce_module, announce_location);
}
