/* A job answers small queries on a database file. Once, export_orders fetches a whole table with
 * sqlite3_get_table, which makes the peak. It frees everything.
 * pkg-config: sqlite3 */
#include "service.h"

#include <sqlite3.h>

static sqlite3 *database;

static void execute(const char *sql)
{
    if (sqlite3_exec(database, sql, NULL, NULL, NULL))
        errx(1, "%s", sqlite3_errmsg(database));
}

static void look_up_order(int id)
{
    char *sql = sqlite3_mprintf("SELECT * FROM orders WHERE id = %d", id);
    execute(sql);
    sqlite3_free(sql);
}

static void export_orders(void)
{
    char **cells;
    int rows, columns;
    if (sqlite3_get_table(database, "SELECT * FROM orders", &cells, &rows, &columns, NULL))
        errx(1, "%s", sqlite3_errmsg(database));
    for (int i = 0; i < (rows + 1) * columns; i++)
        puts(cells[i]);
    sqlite3_free_table(cells);
}

int main(void)
{
    sqlite3_open("orders.db", &database);
    execute("PRAGMA synchronous = OFF; CREATE TABLE orders(id INTEGER PRIMARY KEY, amount, note);"
            "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 150000)"
            "INSERT INTO orders SELECT i, i % 977, hex(randomblob(70)) FROM n");
    for (long round = 0; has_work(round); round++) {
        for (int i = 0; i < 10; i++)
            look_up_order(rand() % 150000);
        if (round == ROUNDS * 2 / 5)
            export_orders();
    }
    sqlite3_close(database);
}
