CREATE TABLE item(id INTEGER PRIMARY KEY, name TEXT, weight REAL);
WITH RECURSIVE number(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM number WHERE n < 5000)
INSERT INTO item SELECT n, printf('item %d', n * 7919 % 1000), n / 3.0 FROM number;
CREATE INDEX by_name ON item(name);
SELECT name, count(*), round(avg(weight), 2) FROM item GROUP BY name ORDER BY 3 DESC LIMIT 5;
SELECT json_group_array(id) FROM item WHERE name LIKE '%77';
DELETE FROM item WHERE id % 3 = 0;
VACUUM;
SELECT sum(length(name)) OVER (ORDER BY id) FROM item LIMIT 3;
