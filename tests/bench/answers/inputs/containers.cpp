// Input for the compiler: the case is compiling this file, not running it.
#include <algorithm>
#include <functional>
#include <map>
#include <memory>
#include <sstream>
#include <unordered_map>
#include <vector>

std::string rank_words(std::istream &text, const std::function<bool(const std::string &)> &wanted)
{
    std::unordered_map<std::string, int> counts;
    for (std::string word; text >> word;)
        counts[word] += wanted(word);
    std::map<int, std::shared_ptr<std::vector<std::string>>> ranks;
    for (const auto &[word, count] : counts) {
        auto rank = ranks.try_emplace(count, std::make_shared<std::vector<std::string>>()).first;
        rank->second->push_back(word);
    }
    std::ostringstream out;
    for (const auto &[count, words] : ranks) {
        std::stable_sort(words->begin(), words->end());
        out << count << ' ' << words->front() << '\n';
    }
    return out.str();
}
