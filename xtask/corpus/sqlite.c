// Fills, indexes, queries and updates a database in memory.

#include "driver.h"
#include <sqlite3.h>

static const char script[] =
    "CREATE TABLE customer(id INTEGER PRIMARY KEY, name TEXT, region INTEGER);"
    "CREATE TABLE sale(id INTEGER PRIMARY KEY, customer INTEGER, amount REAL, note TEXT);"
    "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 300)"
    "  INSERT INTO customer SELECT i, printf('name %x', i * 40503 % 65536), i % 17 FROM n;"
    "CREATE INDEX by_customer ON sale(customer, amount);"
    "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)"
    "  INSERT INTO sale SELECT i, 1 + i * 7919 % 300, i * 31 % 1000 / 4.0, hex(i * i) FROM n;"
    "SELECT region, count(*), sum(amount), max(note) FROM sale"
    "  JOIN customer ON customer.id = sale.customer GROUP BY region ORDER BY 3;"
    "SELECT name FROM customer WHERE 125 <"
    "  (SELECT avg(amount) FROM sale WHERE customer = customer.id) ORDER BY name;"
    "UPDATE sale SET amount = amount * 2 WHERE note LIKE '%3233%';"
    "DELETE FROM sale WHERE id % 3 = 0;"
    "SELECT DISTINCT substr(note, 1, 6) FROM sale ORDER BY 1 DESC LIMIT 50;";

static int add_row(void *unused, int columns, char **values, char **names) {
    for (int i = 0; i < columns; i++) add_bytes(values[i], strlen(values[i]));
    return 0;
}

int main(int argc, char **argv) {
    int scale = scale_argument(argc, argv);
    for (int round = 0; round < scale; round++) {
        sqlite3 *database;
        REQUIRE(sqlite3_open(":memory:", &database) == SQLITE_OK);
        REQUIRE(sqlite3_exec(database, script, add_row, NULL, NULL) == SQLITE_OK);
        sqlite3_close(database);
    }
    return print_checksum();
}
