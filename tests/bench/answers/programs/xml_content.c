/* An importer keeps the latest 400 invoices parsed, which is some 40 MB. read_remark does not free
 * what xmlNodeGetContent returns: 300 bytes an invoice, and about 1% of the peak in all.
 * pkg-config: libxml-2.0 */
#include "service.h"

#include <libxml/parser.h>

#define CACHED 400

static xmlDoc *parse_invoice(long number)
{
    static char text[1 << 16];
    char remark[300];
    fill_with_text(remark, sizeof remark);
    int length = sprintf(text, "<invoice id='%ld'><remark>%s</remark>", number, remark);
    for (int line = 100 + rand() % 50; line--;)
        length += sprintf(text + length, "<line price='%d'>part %d</line>", rand() % 900, line);
    length += sprintf(text + length, "</invoice>");
    xmlDoc *invoice = xmlReadMemory(text, length, "invoice.xml", NULL, 0);
    if (!invoice)
        errx(1, "invoice %ld is malformed", number);
    return invoice;
}

static long sum_prices(xmlDoc *invoice)
{
    long sum = 0;
    for (xmlNode *line = xmlDocGetRootElement(invoice)->children->next; line; line = line->next) {
        xmlChar *price = xmlGetProp(line, BAD_CAST "price");
        sum += atol((char *)price);
        xmlFree(price);
    }
    return sum;
}

static bool read_remark(xmlDoc *invoice)
{
    xmlChar *remark = xmlNodeGetContent(xmlDocGetRootElement(invoice)->children);
    return xmlStrstr(remark, BAD_CAST "urgent") != NULL;
}

int main(void)
{
    static xmlDoc *cache[CACHED];
    long number = 0, total = 0, urgent = 0;
    for (long round = 0; has_work(round); round++) {
        for (int i = 0; i < 3; i++, number++) {
            xmlFreeDoc(cache[number % CACHED]);
            xmlDoc *invoice = cache[number % CACHED] = parse_invoice(number);
            total += sum_prices(invoice);
            urgent += read_remark(invoice);
        }
    }
    for (int i = 0; i < CACHED; i++)
        xmlFreeDoc(cache[i]);
    xmlCleanupParser();
    printf("%ld in all, %ld urgent\n", total, urgent);
}
