#include <vector>

namespace shop
{
template <typename Item> struct Shelf {
    std::vector<Item> items;
    __attribute__((noinline)) void stock(int count)
    {
        items.resize(count);
    }
};
} // namespace shop

namespace
{
__attribute__((noinline)) int open_shop(int count)
{
    auto *shelf = new shop::Shelf<long>;
    auto fill = [&]() __attribute__((always_inline))
    {
        shelf->stock(count);
    };
    fill();
    return shelf->items.empty();
}
} // namespace

int main(int argc, char **)
{
    return open_shop(125000 * argc) + 1 - argc;
}
