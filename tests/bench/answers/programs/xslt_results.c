/* A service renders pages. render_page frees the text and the input, but not the result's tree.
 * pkg-config: libxslt */
#include "service.h"

#include <libxslt/transform.h>
#include <libxslt/xsltutils.h>

static const char sheet_text[] =
    "<x:stylesheet version='1.0' xmlns:x='http://www.w3.org/1999/XSL/Transform'>"
    "<x:template match='/'><ul><x:for-each select='//item'><li class='row'>"
    "<x:value-of select='.'/></li></x:for-each></ul></x:template></x:stylesheet>";

static xmlDocPtr read_items(long round)
{
    xmlDocPtr items = xmlNewDoc(BAD_CAST "1.0");
    xmlNodePtr root = xmlNewNode(NULL, BAD_CAST "items");
    xmlDocSetRootElement(items, root);
    char text[80];
    for (long i = 0; i < 5 + round % 10; i++) {
        fill_with_text(text, sizeof text);
        xmlNewTextChild(root, NULL, BAD_CAST "item", BAD_CAST text);
    }
    return items;
}

static void render_page(xsltStylesheetPtr sheet, xmlDocPtr items)
{
    xmlChar *page;
    int size;
    xsltSaveResultToString(&page, &size, xsltApplyStylesheet(sheet, items, NULL), sheet);
    xmlFree(page);
}

int main(void)
{
    xsltStylesheetPtr sheet = xsltParseStylesheetDoc(xmlParseDoc(BAD_CAST sheet_text));
    for (long round = 0; is_serving(round); round++) {
        xmlDocPtr items = read_items(round);
        render_page(sheet, items);
        xmlFreeDoc(items);
    }
}
