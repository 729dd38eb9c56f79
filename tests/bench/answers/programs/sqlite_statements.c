/* A service looks customers up in a database in memory. find_customer does not finalise its
 * statement when there is no such customer. SQLite keeps such statements on a list, so they are not
 * lost. SIGTERM kills it.
 * pkg-config: sqlite3 */
#include "service.h"

#include <sqlite3.h>

static sqlite3 *database;

static void load_customers(void)
{
    const char *sql = "CREATE TABLE customers(id INTEGER PRIMARY KEY, name, visits);"
                      "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 80000)"
                      "INSERT INTO customers SELECT i, hex(randomblob(60)), 0 FROM n";
    if (sqlite3_open(":memory:", &database) || sqlite3_exec(database, sql, NULL, NULL, NULL))
        errx(1, "%s", sqlite3_errmsg(database));
}

static bool find_customer(int id)
{
    sqlite3_stmt *query;
    sqlite3_prepare_v2(database, "SELECT name FROM customers WHERE id = ?", -1, &query, NULL);
    sqlite3_bind_int(query, 1, id);
    if (sqlite3_step(query) != SQLITE_ROW)
        return false;
    use(sqlite3_column_text(query, 0));
    sqlite3_finalize(query);
    return true;
}

static void count_visit(int id)
{
    char *sql = sqlite3_mprintf("UPDATE customers SET visits = visits + 1 WHERE id = %d", id);
    sqlite3_exec(database, sql, NULL, NULL, NULL);
    sqlite3_free(sql);
}

int main(void)
{
    load_customers();
    for (long round = 0; is_serving(round); round++) {
        for (int i = 0; i < 20; i++) {
            int id = rand() % 100000;
            if (find_customer(id))
                count_visit(id);
        }
    }
}
