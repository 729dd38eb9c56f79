#include "libbfm/buckets/remote.h"

#include "libbfm/buckets/coalesce.h"

#define BATCH_BYTES (16 * KIB)
#define BATCH_MAX   128
#define INBOX_BYTES (256 * KIB)
#define INBOX_MAX   8192

_Static_assert(INBOX_MAX + BATCH_MAX <= UINT16_MAX, "an inbox counts in 16 bits");
_Static_assert(ADDRESS_BITS <= INBOX_COUNT_SHIFT, "beside an address");

static struct batch take_inbox(_Atomic uint64_t *inbox)
{
    /* Acquire: sees the links, and the program's last writes to the blocks. */
    return inbox_contents(atomic_exchange_explicit(inbox, 0, memory_order_acquire));
}

/* Fails if the inbox is full, which shows that its owner is not collecting. */
static bool push(_Atomic uint64_t *inbox, struct batch batch, size_t block_size)
{
    uint64_t old = PEEK(*inbox);
    for (;;) {
        struct batch waiting = inbox_contents(old);
        if (waiting.count > INBOX_MAX || waiting.count * block_size > INBOX_BYTES)
            return false;
        block_link(batch.last, waiting.first);
        uint64_t count = waiting.count + batch.count;
        /* Pairs with take_inbox, and comes before has_mail is read. */
        if (atomic_compare_exchange_weak(inbox, &old,
                                         count << INBOX_COUNT_SHIFT | (uintptr_t)batch.first))
            return true;
    }
}

void remote_deliver(struct batch batch, uint32_t tag)
{
    ASSERT(batch.first && batch.count <= BATCH_MAX && !(tag & TAG_PAGE_MASK));
    ASSERT((uint64_t)(uintptr_t)batch.first >> INBOX_COUNT_SHIFT == 0);
    struct heap *owner = heap_at(tag_heap(tag));
    size_t class = tag_class(tag);
    _Atomic uint64_t *inbox = &owner->inboxes[class];
    while (!push(inbox, batch, size_classes[class].size))
        coalesce_take_back(owner, &owner->buckets[class], take_inbox(inbox).first);
    if (!atomic_load(&owner->has_mail))
        atomic_store(&owner->has_mail, true);
}

size_t remote_send(struct outbox *outbox)
{
    struct batch batch = outbox->batch;
    outbox->batch = (struct batch){0};
    if (batch.first)
        remote_deliver(batch, outbox->tag);
    return batch.count * size_classes[tag_class(outbox->tag)].size;
}

void remote_readdress(struct heap *heap, struct outbox *outbox, uint32_t tag)
{
    heap->let_go += remote_send(outbox);
    heap->loaded_outboxes |= (uint64_t)1 << (outbox - heap->outboxes);
    outbox->tag = tag;
    outbox->limit = MIN((uint32_t)BATCH_BYTES / size_classes[tag_class(tag)].size, BATCH_MAX);
}

void remote_flush_outboxes(struct heap *heap)
{
    for (uint64_t bits = heap->loaded_outboxes; bits; bits &= bits - 1) {
        struct outbox *outbox = &heap->outboxes[__builtin_ctzll(bits)];
        heap->let_go += remote_send(outbox);
        outbox->tag = 0;
    }
    heap->loaded_outboxes = 0;
}

struct batch remote_collect(struct heap *heap, struct bucket *bucket)
{
    _Atomic uint64_t *inbox = &heap->inboxes[bucket_class(heap, bucket)];
    /* The flag comes first, so that a thread that gets no mail never touches its inboxes' page. */
    return PEEK(heap->has_mail) && PEEK(*inbox) ? take_inbox(inbox) : (struct batch){0};
}

void remote_drain(struct heap *heap)
{
    /* Cleared before the inboxes are read: a sender that is missed here sees it, and sets it. */
    if (!PEEK(heap->has_mail) || !atomic_exchange(&heap->has_mail, false))
        return;
    for (size_t class = 1; class < CLASS_COUNT; class ++)
        if (atomic_load(&heap->inboxes[class]))
            coalesce_take_back(heap, &heap->buckets[class],
                               take_inbox(&heap->inboxes[class]).first);
}
