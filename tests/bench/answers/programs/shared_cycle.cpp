/* A job builds an outline of each document, renders it and drops it. A section holds its parent by
 * shared_ptr where weak_ptr was meant, so no outline is ever freed. */
#include "service.h"

#include <memory>
#include <sstream>
#include <string>
#include <vector>

struct Section {
    std::string title;
    std::shared_ptr<Section> parent;
    std::vector<std::shared_ptr<Section>> children;
};

static std::shared_ptr<Section> add_section(const std::shared_ptr<Section> &parent)
{
    auto section = std::make_shared<Section>();
    section->title.assign(40 + rand() % 60, 's');
    section->parent = parent;
    parent->children.push_back(section);
    return section;
}

static std::shared_ptr<Section> build_outline()
{
    auto root = std::make_shared<Section>();
    for (int chapter = 0; chapter < 8; chapter++) {
        const auto section = add_section(root);
        for (int part = rand() % 10; part > 0; part--)
            add_section(section);
    }
    return root;
}

static void render(const Section &section, std::ostream &out)
{
    out << "<h>" << section.title << "</h>" << std::string(2000, ' ');
    for (const auto &child : section.children)
        render(*child, out);
}

int main()
{
    for (long round = 0; has_work(round); round++) {
        std::ostringstream page;
        render(*build_outline(), page);
        printf("%zu\n", page.str().size());
    }
}
