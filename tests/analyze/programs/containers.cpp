// Every allocation goes through the standard library's templates.
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace shop
{
template <class Key> struct Index {
    std::map<Key, std::string> names;

    __attribute__((noinline)) void add_name(Key key)
    {
        names.emplace(key, std::string(200, 'x'));
    }
};

__attribute__((noinline)) static void add_price(std::vector<std::unique_ptr<long>> &prices)
{
    prices.push_back(std::make_unique<long>(1));
}
} // namespace shop

int main()
{
    shop::Index<int> index;
    std::vector<std::unique_ptr<long>> prices;
    for (int i = 0; i < 100000; i++) {
        index.add_name(i);
        shop::add_price(prices);
    }
}
