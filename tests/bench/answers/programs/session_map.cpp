/* A service opens a session for each visitor, and closes it only if the visitor logs out, as two in
 * three do. Beside that it has a larger table that never changes, and a bounded cache of pages.
 * SIGKILL ends it. */
#include "service.h"

#include <deque>
#include <map>
#include <string>
#include <unordered_map>
#include <vector>

struct Session {
    std::string agent;
    std::vector<long> basket;

    Session() : agent(180, 'a'), basket(40)
    {
    }
};

class SessionStore
{
    std::unordered_map<std::string, Session> sessions;

  public:
    void open(const std::string &token)
    {
        sessions.try_emplace(token);
    }

    void close(const std::string &token)
    {
        sessions.erase(token);
    }
};

static std::map<int, std::string> load_translations()
{
    std::map<int, std::string> translations;
    for (int id = 0; id < 100000; id++)
        translations.emplace(id, std::string(150, 't'));
    return translations;
}

static void cache_page(std::deque<std::string> &pages, const std::string &title)
{
    pages.push_back(title + std::string(8000, 'p'));
    if (pages.size() > 1000)
        pages.pop_front();
}

int main()
{
    const auto translations = load_translations();
    SessionStore store;
    std::deque<std::string> pages;
    for (long round = 0, visitor = 0; is_serving(round); round++) {
        for (int i = 0; i < 50; i++) {
            const std::string token = "session-token-" + std::to_string(visitor++);
            store.open(token);
            cache_page(pages, translations.at(rand() % 100000));
            if (rand() % 3)
                store.close(token);
        }
    }
}
