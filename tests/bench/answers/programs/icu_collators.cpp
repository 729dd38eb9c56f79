/* A service sorts names for its users. collator_for caches a collator under a key that has the
 * request's number in it, so the cache never hits and never shrinks.
 * pkg-config: icu-i18n icu-uc */
#include "service.h"

#include <algorithm>
#include <map>
#include <memory>
#include <string>
#include <unicode/coll.h>
#include <vector>

static std::map<std::string, std::unique_ptr<icu::Collator>> collators;

static const icu::Collator &collator_for(const std::string &language_tag)
{
    auto &cached = collators[language_tag];
    UErrorCode status = U_ZERO_ERROR;
    if (!cached)
        cached.reset(icu::Collator::createInstance(language_tag.substr(0, 2).c_str(), status));
    return *cached;
}

static void sort_names(const icu::Collator &collator)
{
    std::vector<icu::UnicodeString> names;
    char name[60];
    for (int i = 0; i < 20; i++) {
        fill_with_text(name, sizeof name);
        names.emplace_back(name);
    }
    std::sort(names.begin(), names.end(),
              [&](const auto &a, const auto &b) { return collator.greater(b, a); });
}

int main()
{
    for (long round = 0; is_serving(round); round++)
        for (long i = 0; i < 10; i++)
            sort_names(collator_for("de-x-request" + std::to_string(round * 10 + i)));
}
