// Loses a block from each allocating function, and structures with a vendor's blocks inside.
#include <cstdlib>

#define NOINLINE extern "C" __attribute__((noinline))

struct Node {
    void *next, *other;
};

static void *volatile sink;

NOINLINE Node *vendor_node()
{
    return static_cast<Node *>(calloc(1, 64));
}

NOINLINE Node *own_node(size_t size)
{
    Node *node = static_cast<Node *>(malloc(size));
    *node = {};
    return node;
}

NOINLINE void by_each_function()
{
    void *aligned = nullptr, *volatile nothing = nullptr;
    sink = malloc(101);
    sink = calloc(1, 203);
    sink = realloc(nothing, 407);
    sink = realloc(malloc(10), 809);
    sink = posix_memalign(&aligned, 16, 1601) ? nullptr : aligned;
    sink = aligned_alloc(256, 3328);
    sink = new char[6421];
}

NOINLINE void vendor_in_the_middle()
{
    Node *root = own_node(200), *middle = vendor_node(), *payload = own_node(3000);
    root->next = middle;
    root->other = own_node(500);
    middle->next = payload;
    payload->next = own_node(70);
    sink = root;
}

NOINLINE void shared_with_vendor()
{
    Node *own = own_node(300), *vendor = vendor_node();
    own->next = vendor->next = own_node(5000);
    sink = own;
    sink = vendor;
}

NOINLINE void vendor_in_a_cycle()
{
    Node *own = own_node(900), *vendor = vendor_node();
    own->next = vendor;
    vendor->next = own;
    sink = own;
}

NOINLINE void wipe_stack()
{
    volatile char frames[1 << 14];
    for (auto &byte : frames)
        byte = 0;
    sink = nullptr;
}

int main()
{
    by_each_function();
    vendor_in_the_middle();
    shared_with_vendor();
    vendor_in_a_cycle();
    wipe_stack();
}
