#include "tracer/ledger/accounts/losses.h"

/* Bounds the pairs that one chain makes with the roots of a shape. */
#define LEAST_PAIRED_SHARE 0.01

/* A chain's claim to those roots of a shape that are no samples, and to what hangs from them. */
struct claim {
    uint32_t chain;
    uint32_t next; /* of the shape, from 1 */
    double roots, hanging;
};

struct shape_total {
    uint64_t roots;
    double requested_bytes, usable_bytes; /* of the samples that hang there, weighted */
    uint32_t first_claim;                 /* from 1 */
    double claimed_roots, claimed_hanging;
    bool is_certain;
};

struct summing {
    struct losses *losses;
    const struct shapes *shapes;
    bool are_sampled;
    struct shape_total *totals;
    VECTOR(struct claim) claims;
};

static struct loss *loss_of(struct losses *losses, uint32_t chain)
{
    if (chain == CHAIN_TOTAL)
        return losses->chains.items;
    uint64_t *place = map_at(&losses->places, chain);
    if (!*place) {
        *place = losses->chains.count;
        *vector_add(&losses->chains) = (struct loss){.chain = chain};
    }
    return &losses->chains.items[*place];
}

static uint64_t share_of(uint64_t whole, double share)
{
    return (uint64_t)MIN_OF((double)whole * share + 0.5, (double)INT64_MAX);
}

static void add_share(struct amount *sum, struct amount amount, double share)
{
    sum->bytes += share_of(amount.bytes, share);
    sum->blocks += share_of(amount.blocks, share);
}

static void add_pair(struct losses *losses, uint32_t root_chain, const struct member_sum *members,
                     double share)
{
    uint64_t *place = map_at(&losses->places, (uint64_t)root_chain << 32 | members->chain);
    if (!*place) {
        *vector_add(&losses->hanging) = (struct hanging){root_chain, members->chain, {0}};
        *place = losses->hanging.count;
    }
    add_share(&losses->hanging.items[*place - 1].amount, members->weight.amount, share);
}

static void add_claim(struct summing *summing, struct shape_total *total, struct claim claim)
{
    if (!summing->are_sampled)
        return;
    claim.next = total->first_claim;
    *vector_add(&summing->claims) = claim;
    total->first_claim = (uint32_t)summing->claims.count;
    total->claimed_roots += claim.roots;
    total->claimed_hanging += claim.hanging;
}

static const struct claim *claim_at(const struct summing *summing, uint32_t place)
{
    return place ? &summing->claims.items[place - 1] : NULL;
}

static double share_of_hanging(const struct shape_total *total, const struct claim *claim)
{
    return total->claimed_hanging > 0 ? claim->hanging / total->claimed_hanging : 0;
}

/* Where no root is a sample, a sample of the root's size will do: a list's head is like its nodes.
 */
static void total_shapes(struct summing *summing)
{
    const struct shapes *shapes = summing->shapes;
    for (size_t i = 0; i < shapes->roots.count; i++) {
        const struct root_sum *roots = &shapes->roots.items[i];
        struct shape_total *total = &summing->totals[roots->shape];
        total->roots += roots->count;
        if (roots->chain != CHAIN_TOTAL)
            add_claim(summing, total,
                      (struct claim){.chain = roots->chain,
                                     .roots = (double)roots->weight.amount.blocks,
                                     .hanging = roots->weighted_hanging});
    }
    for (size_t i = 0; i < shapes->members.count; i++) {
        const struct member_sum *members = &shapes->members.items[i];
        struct shape_total *total = &summing->totals[shapes->roots.items[members->roots].shape];
        total->requested_bytes += (double)members->weight.amount.bytes;
        total->usable_bytes += members->usable_bytes;
        if (!total->first_claim && members->is_like_root)
            add_claim(summing, total,
                      (struct claim){.chain = members->chain, .roots = 1, .hanging = 1});
    }
}

/* A chain's roots can have many shapes, with few of each. */
static void find_certain_shapes(struct summing *summing, uint64_t in_doubt)
{
    struct map counts = {0};
    for (size_t shape = 0; shape < summing->shapes->shapes.count; shape++) {
        const struct shape_total *total = &summing->totals[shape];
        for (const struct claim *claim = claim_at(summing, total->first_claim); claim;
             claim = claim_at(summing, claim->next))
            *map_at(&counts, claim->chain) +=
                share_of(total->roots * ONE_BLOCK, claim->roots / total->claimed_roots);
    }
    for (size_t shape = 0; shape < summing->shapes->shapes.count; shape++) {
        struct shape_total *total = &summing->totals[shape];
        total->is_certain = total->roots > in_doubt;
        for (const struct claim *claim = claim_at(summing, total->first_claim); claim;
             claim = claim_at(summing, claim->next))
            total->is_certain |= *map_at(&counts, claim->chain) > in_doubt * ONE_BLOCK;
    }
    map_free(&counts);
}

/* Of a block that is no sample only the usable size is known. The samples tell the difference. */
static struct amount hanging_from(const struct summing *summing, const struct root_sum *roots)
{
    const struct shape_total *total = &summing->totals[roots->shape];
    double requested = summing->are_sampled && total->usable_bytes > total->requested_bytes
                           ? total->requested_bytes / total->usable_bytes
                           : 1;
    return (struct amount){roots->hanging.sampled_bytes +
                               share_of(roots->hanging.unsampled_bytes, requested),
                           roots->hanging.blocks * ONE_BLOCK};
}

static void charge_roots(struct loss *loss, const struct root_sum *roots, struct amount hanging)
{
    add_weight(&loss->lost, roots->weight);
    loss->roots.bytes += roots->weight.amount.bytes;
    loss->roots.blocks += roots->count * ONE_BLOCK;
    add_share(&loss->hanging, hanging, 1);
}

static void sum_roots(struct summing *summing, const struct root_sum *roots)
{
    struct losses *losses = summing->losses;
    const struct shape_total *total = &summing->totals[roots->shape];
    struct amount hanging = hanging_from(summing, roots);
    losses->found_bytes += roots->found_bytes;
    losses->found_blocks += roots->count + roots->hanging.blocks;
    charge_roots(loss_of(losses, CHAIN_TOTAL), roots, hanging);
    if (roots->chain != CHAIN_TOTAL) {
        charge_roots(loss_of(losses, roots->chain), roots, hanging);
        return;
    }
    for (const struct claim *claim = claim_at(summing, total->first_claim); claim;
         claim = claim_at(summing, claim->next)) {
        struct loss *loss = loss_of(losses, claim->chain);
        loss->roots.blocks +=
            share_of(roots->count * ONE_BLOCK, claim->roots / total->claimed_roots);
        add_share(&loss->hanging, hanging, share_of_hanging(total, claim));
    }
}

static void sum_members(struct summing *summing, const struct member_sum *members,
                        const struct root_sum *roots)
{
    struct losses *losses = summing->losses;
    const struct shape_total *total = &summing->totals[roots->shape];
    add_weight(&loss_of(losses, CHAIN_TOTAL)->lost, members->weight);
    add_weight(&loss_of(losses, members->chain)->lost, members->weight);
    if (roots->chain != CHAIN_TOTAL) {
        add_pair(losses, roots->chain, members, 1);
        return;
    }
    for (const struct claim *claim = claim_at(summing, total->first_claim); claim;
         claim = claim_at(summing, claim->next))
        if (share_of_hanging(total, claim) >= LEAST_PAIRED_SHARE)
            add_pair(losses, claim->chain, members, share_of_hanging(total, claim));
}

static void sum_certain_shapes(struct summing *summing)
{
    const struct shapes *shapes = summing->shapes;
    for (size_t i = 0; i < shapes->roots.count; i++)
        if (summing->totals[shapes->roots.items[i].shape].is_certain)
            sum_roots(summing, &shapes->roots.items[i]);
    for (size_t i = 0; i < shapes->members.count; i++) {
        const struct root_sum *roots = &shapes->roots.items[shapes->members.items[i].roots];
        if (summing->totals[roots->shape].is_certain)
            sum_members(summing, &shapes->members.items[i], roots);
    }
}

void losses_sum(struct losses *losses, const struct shapes *shapes, bool are_sampled,
                uint64_t in_doubt)
{
    struct summing summing = {.losses = losses, .shapes = shapes, .are_sampled = are_sampled};
    summing.totals = allocate_zeroed(shapes->shapes.count + 1, sizeof *summing.totals);
    *vector_add(&losses->chains) = (struct loss){.chain = CHAIN_TOTAL};
    total_shapes(&summing);
    find_certain_shapes(&summing, in_doubt);
    sum_certain_shapes(&summing);
    /* Roots are counted, and lost blocks estimated, but the part must not exceed the whole. */
    for (size_t i = 0; i < losses->chains.count; i++) {
        struct loss *loss = &losses->chains.items[i];
        loss->roots.blocks = MIN_OF(loss->roots.blocks, loss->lost.amount.blocks);
    }
    map_free(&losses->places);
    vector_free(&summing.claims);
    free(summing.totals);
}

void losses_free(struct losses *losses)
{
    vector_free(&losses->chains);
    vector_free(&losses->hanging);
    map_free(&losses->places);
    *losses = (struct losses){0};
}
