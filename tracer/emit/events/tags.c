#include "tracer/emit/events/tags.h"

#include <errno.h>
#include <string.h>
#include <sys/prctl.h>

#include "tracer/emit/events/named.h"

#define THREAD_NAME_BYTES 16

_Atomic uint32_t thread_renamings;

static char first_name[THREAD_NAME_BYTES];

static void read_own_name(char name[THREAD_NAME_BYTES])
{
    int saved_errno = errno;
    name[0] = '\0';
    syscall(SYS_prctl, PR_GET_NAME, name);
    errno = saved_errno;
}

void tags_prepare(void)
{
    read_own_name(first_name);
}

void tags_set_label(const char *label)
{
    struct sender *sender = sender_enter();
    if (!sender)
        return;
    char *text = this_thread.label = this_thread.sender->label;
    size_t length = label ? strnlen(label, LABEL_BYTES - 1) : 0;
    text[length] = '\0';
    memcpy(text, label ? label : "", length);
    for (struct sender *own = this_thread.sender; own; own = own->nested)
        own->tags.is_relabelled = true;
    sender_leave(sender);
}

static bool is_digit(char letter)
{
    return letter >= '0' && letter <= '9';
}

static bool is_letter(char letter)
{
    return (letter | 0x20) >= 'a' && (letter | 0x20) <= 'z';
}

/* A pool's threads differ in their last number: `io-3-rx`, `worker12`, but not `h264-decode`. */
static void drop_own_number(char *name)
{
    for (size_t end = strlen(name); end > 0; end--) {
        size_t start = end;
        while (start > 0 && is_digit(name[start - 1]))
            start--;
        if (start < end && (!name[end] || start == 0 || !is_letter(name[start - 1]))) {
            name[start] = '#';
            memmove(name + start + 1, name + end, strlen(name + end) + 1);
            return;
        }
        end = start < end ? start + 1 : end;
    }
}

static uint32_t location_of(struct sender *sender, enum wire_frame_kind kind, const char *text)
{
    return text[0] ? named_location(sender, &(struct named_frame){kind, text, "", 0}) : 0;
}

static uint32_t own_thread_location(struct sender *sender)
{
    char name[THREAD_NAME_BYTES];
    read_own_name(name);
    if (strcmp(name, first_name) == 0)
        return 0;
    drop_own_number(name);
    return location_of(sender, WIRE_FRAME_THREAD, name);
}

bool tags_refresh(struct sender *sender)
{
    struct tags *tags = &sender->tags, before = *tags;
    tags->renamings = atomic_load(&thread_renamings);
    tags->is_relabelled = false;
    if (tags->renamings != before.renamings)
        tags->thread = own_thread_location(sender);
    if (before.is_relabelled)
        tags->label = location_of(sender, WIRE_FRAME_LABEL, this_thread.label);
    tags->count = !!tags->thread + !!tags->label;
    return tags->thread != before.thread || tags->label != before.label;
}
