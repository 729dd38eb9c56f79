/* An indexer reads the first line of each message. read_first_line wraps one stream in another, and
 * forgets to drop its reference to the outer one. On SIGTERM it cleans up and exits.
 * pkg-config: gio-2.0 */
#include "service.h"

#include <gio/gio.h>

static char *read_first_line(const char *message)
{
    GInputStream *bytes = g_memory_input_stream_new_from_data(message, -1, NULL);
    GDataInputStream *lines = g_data_input_stream_new(bytes);
    char *line = g_data_input_stream_read_line(lines, NULL, NULL, NULL);
    g_object_unref(bytes);
    return line;
}

static void remember_subject(GQueue *recent, const char *subject)
{
    GDateTime *now = g_date_time_new_now_utc();
    g_queue_push_tail(recent,
                      g_variant_ref_sink(g_variant_new("(sx)", subject, g_date_time_to_unix(now))));
    g_date_time_unref(now);
    if (recent->length > 500)
        g_variant_unref(g_queue_pop_head(recent));
}

int main(void)
{
    GQueue *recent = g_queue_new();
    stop_cleanly_on(SIGTERM);
    for (long round = 0; is_serving(round); round++) {
        for (int i = 0; i < 5; i++) {
            char *message = g_strdup_printf("Report %ld.%d\nAll is well.\n", round, i);
            char *subject = read_first_line(message);
            remember_subject(recent, subject);
            g_free(subject);
            g_free(message);
        }
    }
    g_queue_free_full(recent, (GDestroyNotify)g_variant_unref);
}
