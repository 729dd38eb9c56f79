// Compiled twice, with -DFIRST and with -DSECOND. Each unit allocates twice, from inlined code that
// the compiler scatters, so that DWARF must describe it with lists of ranges.
#include <cstdlib>

#define INLINE __attribute__((always_inline))

extern void *volatile kept;
extern volatile int rounds;
void second(size_t size);

namespace store
{
namespace
{
struct Shelf {
    static INLINE void take(size_t size)
    {
        for (int round = 0; round < rounds; round++)
            if (__builtin_expect(round == 1, 0))
                kept = malloc(size);
    }
};
} // namespace

struct Room {
    INLINE void fill(size_t size)
    {
        if (__builtin_expect(rounds > 1, 0))
            Shelf::take(size);
        rounds = rounds + 1;
        Shelf::take(2 * size);
    }
};
} // namespace store

#ifdef FIRST
void *volatile kept;
volatile int rounds = 2;

int main()
{
    store::Room().fill(1 << 20);
    second(4 << 20);
    return 0;
}
#else
void second(size_t size)
{
    rounds = 2; // gcc's DWARF 4 loses inlined code that begins a unit
    store::Room().fill(size);
    kept = nullptr;
}
#endif
