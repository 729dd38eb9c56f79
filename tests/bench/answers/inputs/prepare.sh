#!/bin/sh
# Prints the session of a client that prepares each query under a new name, and stays connected.
echo "CREATE TABLE orders AS SELECT i AS id, i % 97 AS amount FROM generate_series(1, 200) i;"
round=0
while [ $((round += 1)) -le 1000 ]; do
    for query in $(seq 40); do
        echo "PREPARE q${round}_$query(int) AS SELECT amount + $query FROM orders WHERE id = \$1;"
        echo "SELECT count(*) FROM orders WHERE amount > $query;"
    done
    echo "SELECT pg_sleep(0.1);"
    [ "$round" != 60 ] || printf '%s\n' '\! touch enough'
done
