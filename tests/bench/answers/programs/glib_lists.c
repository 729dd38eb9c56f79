/* A chat server lists a room's members for each message. notify_room does not free the list that
 * g_hash_table_get_keys returns. Before version 2.76, GLib takes list nodes from a pool, which
 * keep_history's tidy lists share. SIGTERM kills it.
 * pkg-config: glib-2.0 */
#include "service.h"

#include <glib.h>

static GHashTable *open_room(void)
{
    GHashTable *members = g_hash_table_new(g_str_hash, g_str_equal);
    for (int i = 0; i < 30; i++)
        g_hash_table_add(members, g_strdup_printf("member%d", i));
    return members;
}

static void keep_history(GQueue *history, long round)
{
    g_queue_push_tail(history, g_strdup_printf("%ld: %80s", round, "hello"));
    if (history->length > 1000)
        g_free(g_queue_pop_head(history));
    GList *shown = g_list_reverse(g_list_copy(g_queue_peek_nth_link(history, history->length / 2)));
    use(shown);
    g_list_free(shown);
}

static void notify_room(GHashTable *members)
{
    for (GList *member = g_hash_table_get_keys(members); member; member = member->next)
        use(member->data);
}

int main(void)
{
    GHashTable *members = open_room();
    GQueue *history = g_queue_new();
    for (long round = 0; is_serving(round); round++) {
        for (int i = 0; i < 10; i++) {
            keep_history(history, round);
            notify_room(members);
        }
    }
}
