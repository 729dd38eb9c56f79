-- Fill a table and index it. With a status, .exit leaves the database open.
CREATE TABLE orders(id INTEGER PRIMARY KEY, customer TEXT, note TEXT);
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 60000)
INSERT INTO orders SELECT i, 'customer-' || (i * 7919 % 5003), printf('%.*c', i % 200, 'x') FROM n;
CREATE INDEX by_customer ON orders(customer);
CREATE TABLE notes AS SELECT customer, group_concat(note) FROM orders GROUP BY customer;
.exit 3
