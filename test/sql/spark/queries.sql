-- One case on each line. A line that is not a query is the select list of one. `T` is a small table.
-- Literals and escapes
1, -1, 2147483648, -2147483648, 9223372036854775808, 1L, 2S, 3Y, 1.50, 0.05, .5, 1., 1e3, 1.5D, 1.5F, 12BD, 1.2e2BD
300Y
'a\tb', "q", 'it\'s', 'a' 'b', "x\"y", r'\d', '\u00e9', '\101', '\%', '\d', 'a\\b', '\U0001F600'
'it''s', "a""b"
hex(X'0aF'), NULL, true, DATE '2024-3-9', TIMESTAMP '2024-03-09T10:00:00+02:00', DATE '2024'
DATE '2024-02-30'
INTERVAL 1 DAY, INTERVAL '2' HOURS, INTERVAL -1 WEEK, INTERVAL '1 day 2 hours', INTERVAL 90 MINUTES, INTERVAL 1.5 SECONDS
INTERVAL '1-2' YEAR TO MONTH, INTERVAL 1 YEAR, INTERVAL '-1 02:03' DAY TO MINUTE, INTERVAL 1 YEAR 2 MONTHS, INTERVAL 5 MILLISECONDS
INTERVAL 1 MONTH 1 DAY
-- Operators
1 + 2 * 3, 7 - 2 - 1, -2 * -3, 7 div 2, -7 div 2, 7.5 div 2, -7 % 3, pmod(-7, 3), 5 & 3 | 8, 5 ^ 1, ~5, 1 << 33, shiftright(-8, 1), shiftrightunsigned(-8, 28), 'a' || 1 || 2.50
NOT 1 = 2 AND NULL, true OR NULL, ! true, 1 != 2, 1 <> 1, 1 == 1, NULL <=> 1, 1 IS DISTINCT FROM NULL, NULL IS NOT TRUE, (1 > 2) IS FALSE, NULL IS UNKNOWN
2 IN (1, NULL), 1 IN (1, NULL), 2 NOT IN (1, 3), '1' IN (1, 2), 2 NOT BETWEEN 1 AND 3, (1, 'a') IN ((1, 'a'), (2, 'b')), (1, 2) < (1, 3)
CASE 2 WHEN 1 THEN 'a' WHEN 2 THEN 'b' END, CASE WHEN false THEN 1 ELSE 2.5 END, if(NULL, 1, 2L), coalesce(NULL, '5', 1), if(0 = 0, NULL, 1 / 0)
2147483647 + 1
127Y + 1Y
1 / 0
1D / 0
1.0 % 0
try_divide(1, 0), try_add(2147483647, 1), try_multiply(9223372036854775807L, 2), try_subtract(1, 2.5), try_mod(1, 0), try_divide(1.0, 3)
1.0 / 3, 10 / 4, 2.00 / 3.000, 1.5 * 2.25, 1.5 + 100, 1.5 - 2L, 10.5 % 3, -1.0 / 7, 1e0 + 1.5, 1.5F + 1, 1.5F * 2.5F
CAST(100 AS DECIMAL(38,18)) / CAST(3 AS DECIMAL(38,18)), CAST(1.5 AS DECIMAL(38,18)) * CAST(3 AS DECIMAL(38,18)), CAST(1.5 AS DECIMAL(38,18)) + 1
CAST(9999999999.99 AS DECIMAL(12,2)) * CAST(9999999999.99 AS DECIMAL(12,2)), 99999999999999999.9 + 99999999999999999.9
'1' + 2, '1.5' + 2.0, '3' * 2D, '10' / 4, -'2', '1' = 1.0, '1' < 2, 'b' > 'a', 'é' > 'z', 'true' = true, 0.1 + 0.2 = 0.3, 0.1F = 0.1
'1.5' + 2
'1' + '2'
1 = true
double('NaN') = double('NaN'), double('NaN') > 1e308, 0D = -0D, array(1, NULL) < array(1, 2), array(1) = array(1L), struct(1, NULL) = struct(1, NULL)
1.0 + CAST(1 AS BIGINT), 1.0 + 1Y, DATE '2024-03-09' + NULL, DATE '2024-03-09' - NULL, map('1', 'a')[1], map(1, 'a')['1']
greatest(1, '2')
array(1, 2)[0.5]
CAST(2 AS DECIMAL(38,18)) * CAST(100 AS DECIMAL(38,18)), CAST(-0.0000015 AS DECIMAL(38,18)) * CAST(1 AS DECIMAL(38,10)), CAST(0 AS DECIMAL(38,18)) * CAST(100 AS DECIMAL(38,0)), CAST(NULL AS DECIMAL(38,18)) * 1.5, CAST(0.00000009 AS DECIMAL(38,18)) * CAST(-1.5 AS DECIMAL(38,18))
SELECT 7d_total + 7d + 1e1 + 2L FROM (SELECT 3 AS 7d_total)
-- Casts
CAST(2.7 AS INT), CAST(-2.7D AS BIGINT), CAST(' 12 ' AS INT), CAST('+5' AS TINYINT), CAST(true AS INT), CAST(2 AS BOOLEAN), 1::string, '5'::int + 1, CAST(2.5 AS DECIMAL)
CAST(1e10 AS INT)
CAST(double('NaN') AS INT)
CAST(123.4 AS DECIMAL(3,1))
CAST('abc' AS INT)
CAST(DATE '2024-03-09' AS INT)
SELECT s, try_cast(s AS INT), try_cast(s AS DOUBLE), try_cast(s AS DECIMAL(10,2)), try_cast(s AS BOOLEAN), try_cast(s AS FLOAT) FROM (SELECT explode(array('1', '1.', '.5', '1e2', '5e-5', '0.005', '-0.004', '1_000', '0x1F', '1,5', '', ' ', '1d', 'inf', '-Infinity', 'NaN', 'nan', 'T', 'no', 'on', '3000000000', '\t7\n', '1e400', '--1', '00012')) AS s)
SELECT s, try_cast(s AS DATE), try_cast(s AS TIMESTAMP) FROM (SELECT explode(array('2024', '2024-3', '2024-03-09 ', '2024-03-09T', '2024-03-09 x', '2024-03-09x', '2024-13-01', '2023-02-29', '20240309', '24-03-09', '2024/03/09', '2024-03-09 7', '2024-03-09 7:5', '2024-03-09 24:00:00', '2024-03-09 10:00:60', '2024-03-09 10:00:00.', '2024-03-09 10:00:00.123456789', '2024-03-09 10:00:00Z', '2024-03-09 10:00Z', '2024-03-09 10:00:00 +2', '2024-03-09T10:00:00-0530', '2024-03-09T10:00:00.5+05:30', '2024-03-09 10:00:00 UTC', '2024-03-09 10:00:00 GMT+1', '2024-07-09 10:00:00 Europe/Paris', '2024-10-27 02:30:00 Europe/Paris', '2024-03-31 02:30:00 Europe/Paris', '2024-03-09 10:00:00 PM', '2024-07-09 10:00:00 PST', '2024-07-09 10:00:00 EST', '0001-01-01', '9999-12-31 23:59:59', 'epoch', 'infinity', '')) AS s)
SELECT CAST(x AS STRING), CAST(x AS FLOAT), try_cast(x AS DECIMAL(20,4)) FROM (SELECT explode(array(1e7, 9999999D, 0.001D, 0.00099D, 1.5e-10, -1.25e20, 1234567.125D, 100D, 0.1D + 0.2D, double('inf'))) AS x)
CAST(TIMESTAMP '1969-12-31 23:59:59.5' AS BIGINT), CAST(TIMESTAMP '2024-03-09 10:00:00.25' AS DOUBLE), CAST(1.5 AS TIMESTAMP), CAST(TIMESTAMP '2024-03-09 23:00:00' AS DATE)
CAST(array('1', NULL) AS ARRAY<INT>), CAST(map('1', 2.5) AS MAP<INT, INT>), CAST(struct(1, '2') AS STRUCT<a: STRING, b: INT>), CAST(named_struct('a', array(1D), 'b', NULL) AS STRING), CAST('abc' AS VARCHAR(5))
CAST(INTERVAL 36 HOURS AS INTERVAL DAY), CAST(INTERVAL 3 DAYS AS INT), CAST(5 AS INTERVAL MINUTE), CAST(12345678901234567.89 AS DOUBLE)
-- Numbers
round(2.5), round(-2.5D), round(1234.567, -2), round(1250, -2), round(0.285D, 2), round(1e300, 2), round(5e-9, 2), round(99.95, 1), round(1.005F, 2), round(1449.9D, -2)
bround(2.5), bround(3.5D), bround(0.125D, 2), bround(0.1251D, 2), bround(1250, -2), bround(-2.345, 2), ceil(-0.5), floor(-0.5D), ceil(3.14159, 2), floor(-3.14159, 2), floor(1234.5, -2)
log(2, 8), log10(1000), log2(8), power(2, 10), exp(1), sign(-2.5), factorial(20), width_bucket(5.3, 0.2, 10.6, 5), greatest(1, 2.5, NULL), least('b', 'a')
format_string('%s|%5d|%-5d|%05d|%,d|%+d|%x|%%|%.2s|%2$s', 'abc', 42, 42, -42, 1234567, 5, -1, 'xyz'), printf('%.2f %f %8.1f %,.2f %08.2f %.0f', 2.675D, 1e-7, -0.04D, 1234567.891D, -3.14159D, 0.5D), format_string('%s %d %s', NULL, CAST(NULL AS INT), 1e10)
format_number(1234567.891, 2), format_number(1234.5D, 0), format_number(0.125, 2), format_number(-1234, 1), format_number(2.675D, 2), format_number(-0.5D, 2)
conv('ff', 16, 2), conv(35, 10, 36), conv('1z', 10, 10), bit_get(5, 2), crc32('Millrace'), hash(1), hash(-5L, 'mill é!', NULL, true, DATE '2024-03-09'), hash('', 'abcd'), try_sum(9223372036854775807L)
-- Strings
substring_index('a---b', '--', -1), substring_index('a---b', '--', 2), substring_index('a---b', '--', -3), substring_index('a::b', '::', 1)
mask('Ab1-é'), mask('Ab1-', 'Q', NULL, 'd', 'o'), to_char(DATE '2024-03-09', 'dd/MM')
CAST('2024-03-09T10:00:00+02:00' AS TIMESTAMP_NTZ), TIMESTAMP_NTZ '2024-03-09 10:00:00' + INTERVAL 1 HOUR, to_json(array(TIMESTAMP_NTZ '2024-03-09 10:00:00'))
substring('abcdef' FROM 2 FOR 2), substr('abcdef', 0, 2), substr('abcdef', -10, 6), position('b' IN 'abc'), overlay('abcdef' PLACING 'XY' FROM 2 FOR 3), overlay('abcdef' PLACING 'XY' FROM 2)
trim(BOTH 'ab' FROM 'abcba'), trim(TRAILING FROM ' a '), trim('x' FROM 'xax'), ltrim('xy', 'yxa'), btrim('xax', 'x'), trim('\ta')
split_part('a,b,c', ',', -1), split_part('a,b', ',', 5), substring_index('a.b.c', '.', 2), substring_index('a.b.c', '.', -2), find_in_set('b', 'a,b'), translate('aabc', 'aab', 'xyz'), initcap('mILL o\'race-x  b'), levenshtein('kitten', 'sittiné')
upper('straße ǆ'), lower('İSTANBUL ΟΔΟΣ'), reverse('aé😀'), length('😀'), ascii('é'), lpad('ab', 5, 'xy'), rpad('abc', 2), concat_ws(',', 1, array('a', NULL), 2.5), elt(2, 'a', 'b')
base64(repeat('abc', 40)), string(unbase64('w6k')), decode(encode('é', 'UTF-8'), 'utf-8'), md5('é'), sha2('é', 0), hex('é'), string(unhex('616')), url_encode('a b*~é/'), url_decode('a+b%C3%A9')
SELECT parse_url(u, 'HOST'), parse_url(u, 'PATH'), parse_url(u, 'QUERY'), parse_url(u, 'QUERY', 'b'), parse_url(u, 'REF'), parse_url(u, 'PROTOCOL'), parse_url(u, 'FILE'), parse_url(u, 'AUTHORITY'), parse_url(u, 'USERINFO') FROM (SELECT explode(array('https://ada@mill.example:8080/a/b%20c?a=1&b=2#top', 'http://mill.example', '/a?b=', 'mill.example/a', 'mailto:ada@mill.example', 'http://a_b.example/')) AS u)
'a_' LIKE 'a\\_', 'ab' LIKE 'a\\_', 'a\nb' LIKE 'a_b', 'a%' LIKE 'a!%' ESCAPE '!', 'ab' NOT LIKE 'b%', 'É' ILIKE 'é', 'ab' LIKE ANY ('x%', 'a%'), 'ab' NOT LIKE ALL ('x%', 'a%'), 'a\\b' LIKE 'a\\\\b'
-- Regular expressions
regexp_extract(NULL, '(a)'), regexp_extract('', '(a*)'), regexp_extract_all('', '(a)'), regexp_extract_all(NULL, '(a)'), regexp_extract('é😀', '(.)(.)', 2), 'a' LIKE NULL, NULL LIKE 'a' ESCAPE '!'
'abc' RLIKE '^a.c$', 'abc\n' RLIKE 'c$', 'a\rb' RLIKE 'a.b', 'A' RLIKE '(?i)a', 'é' RLIKE '\\w', 'é' RLIKE '\\p{L}', 'a' REGEXP '\\p{Lower}', '\u000b' RLIKE '\\s', 'a.b' NOT RLIKE '\\Qa.\\E', ']' RLIKE '[]a]', 'a\nb' RLIKE '(?m)^b', 'É' RLIKE '(?iu)é'
regexp_extract('a-12', '(\\w)-(\\d+)', 2), regexp_extract('a', '(x)?a'), regexp_extract('ab', '(?<n>b)$'), regexp_extract_all('a1b', '([a-z])(\\d)?', 2), regexp_extract('a b', '^(\\S*)', 1), regexp_count('aaa', 'a+?'), regexp_instr('xéb', 'b'), regexp_substr('a12', '\\d+')
regexp_replace('a.b', '\\.', '\\$'), regexp_replace('ab', '(?<x>a)', '$1$0'), regexp_replace('ab', '(a)', '$10'), regexp_replace(' a ', '^\\s+|\\s+$', ''), regexp_replace('ab', '^', '>'), regexp_replace('a1', '\\d*', ''), regexp_replace('a/b', '/', '\\\\'), regexp_replace('a b', '\\b(\\w)', '<$1')
split('a,b,,', ','), split(',a', ','), split('', ','), split('abc', ''), split('a.b', '.'), split('a1b22c', '\\d+', 2), split('a,b', ',', 5), split('abc', '', 2), split('a, b', ',\\s*'), str_to_map('a:1,b,c:2:3')
-- Dates and times
DATE '2024-03-09' + 1, 1 + DATE '2024-03-09', DATE '2024-03-09' - 10, DATE '2024-01-31' + INTERVAL 1 MONTH, DATE '2024-03-09' + INTERVAL 1 HOUR, '2024-03-09' + INTERVAL 1 DAY, DATE '2024-03-09' - '2024-03-01', DATE '2024-03-09' + INTERVAL 1 WEEK
TIMESTAMP '2024-03-09 10:00:00' - TIMESTAMP '2024-03-10 11:30:00.5', TIMESTAMP '2024-03-09 10:00:00' - DATE '2024-03-09', INTERVAL 1 DAY * 1.5, INTERVAL 1 HOUR / 7, INTERVAL 1 DAY + INTERVAL 1 MINUTE, INTERVAL 1 DAY > INTERVAL 23 HOURS, 2 * INTERVAL 1 YEAR
SELECT date_format(t, 'yyyy-MM-dd HH:mm:ss.SSS'), date_format(t, 'd MMM yy, h:mm a'), date_format(t, 'EEEE, MMMM d y G'), date_format(t, "yyyy-MM-dd'T'HH:mm:ssXXX"), date_format(t, "D DDD Q QQQ QQQQ k K E 'o''clock' % SSSSSSSSS Z z VV xxx[ mm]") FROM (SELECT explode(array(TIMESTAMP '2024-03-09 00:05:07.123456', TIMESTAMP '1999-12-31 12:00:00')) AS t)
date_format(DATE '2024-12-30', 'YYYY')
to_timestamp('9 mar 24 1:05 PM', 'd MMM yy h:mm a'), to_timestamp('2024-03-09T10:00:00.5+02:00', "yyyy-MM-dd'T'HH:mm:ss.SSSXXX"), to_date('20240309', 'yyyyMMdd'), to_date('March 2024', 'MMMM yyyy'), to_timestamp('10:20', 'HH:mm'), to_timestamp('09/Mar/2024:10:00:00 -0700', 'dd/MMM/yyyy:HH:mm:ss Z'), to_timestamp('2024-03-09', 'yyyy-MM-dd[ HH:mm]'), to_timestamp('12:30 AM', 'hh:mm a'), unix_timestamp('2024-03-09 10:00:00'), to_date('1/2/99', 'M/d/yy'), to_timestamp('2024-07-01 10 Asia/Tokyo', 'yyyy-MM-dd HH VV')
try_to_timestamp('2024-3-9', 'yyyy-MM-dd'), try_to_timestamp('2024-02-30', 'yyyy-MM-dd'), try_to_timestamp('2024-03-09 x', 'yyyy-MM-dd'), try_to_timestamp('', 'yyyy'), try_to_date('09.03.2024', 'dd.MM.yyyy'), try_to_timestamp('24:00', 'HH:mm'), try_to_timestamp(' 2024', 'yyyy')
to_date('2024-03-09 10:00:00', 'yyyy-MM-dd')
SELECT extract(YEAR FROM t), extract(YEAROFWEEK FROM t), extract(WEEK FROM t), extract(DOW_ISO FROM t), extract(DOY FROM t), extract(SECOND FROM t), date_part('mins', t), datepart('qtr', t), extract(DAY FROM CAST(t AS DATE)) FROM (SELECT explode(array(TIMESTAMP '2021-01-03 10:20:30.5', NULL)) AS t)
extract(HOUR FROM INTERVAL '1 02:03:04.5' DAY TO SECOND), extract(DAY FROM DATE '2024-03-09' - DATE '2023-03-09'), extract(SECOND FROM INTERVAL 90 SECONDS), extract(MONTH FROM INTERVAL 14 MONTHS), extract(YEAR FROM '2024-03-09')
extract(EPOCH FROM DATE '2024-03-09')
trunc('2024-03-09', 'year'), trunc('2024-03-09', 'WEEK'), trunc('2024-03-09', 'day'), date_trunc('QUARTER', '2024-05-09 10:20:30'), date_trunc('hour', '1969-05-09 10:20:30'), date_trunc('millisecond', '1969-05-09 10:20:30.123456'), next_day('2024-03-09', 'Sat'), next_day('2024-03-09', 'monday'), add_months('2024-02-29', 1)
months_between('2024-03-31', '2024-02-29'), months_between('2024-03-09 10:30:00', '2023-10-30'), months_between('2023-10-30', '2024-03-09 10:30:00', false), datediff('2024-03-09 23:00:00', '2024-03-10')
SELECT timestampdiff(MONTH, a, b), timestampdiff(YEAR, a, b), datediff(DAY, a, b), timestampdiff(WEEK, b, a), timestampdiff(QUARTER, b, a), timestampadd(MONTH, 1, a), dateadd(HOUR, -5, a), date_add(DAY, 1, a) FROM VALUES (TIMESTAMP '2024-01-31 10:00:00', TIMESTAMP '2025-01-31 09:00:00'), (TIMESTAMP '2024-01-31 00:00:00', TIMESTAMP '2024-02-29 00:00:00'), (NULL, NULL) AS t(a, b)
from_utc_timestamp('2024-07-01 10:00:00', 'America/New_York'), to_utc_timestamp('2024-11-03 01:30:00', 'America/New_York'), from_utc_timestamp('2024-07-01', '+05:30'), from_utc_timestamp('2024-07-01', 'GMT-8'), from_utc_timestamp('2024-07-01', 'PST'), to_utc_timestamp('2024-07-01', 'CET')
CAST(convert_timezone('Europe/Paris', 'Asia/Tokyo', '2024-07-01 10:00:00') AS STRING), make_timestamp(2024, 3, 9, 10, 20, 30.5), make_timestamp(2024, 3, 9, 10, 20, 60, 'Asia/Tokyo'), make_date(2024, 2, 29), from_unixtime(-1, 'yyyy/MM/dd HH'), timestamp_seconds(1.5), make_dt_interval(1, 2, 3, 4.5)
from_utc_timestamp('2024-07-01', 'Mars/Olympus')
sequence(DATE '2024-01-31', DATE '2024-04-30', INTERVAL 1 MONTH), sequence(DATE '2024-03-02', DATE '2024-02-28'), sequence(TIMESTAMP '2024-03-09 00:00:00', TIMESTAMP '2024-03-09 01:00:00', INTERVAL 25 MINUTES), sequence(5, 1), sequence(1, 10, 4)
-- Arrays, maps and structs
array(1, 2)[1], element_at(array(1, 2), -1), get(array(1), 5), map('a', 1)['a'], map('a', 1)['b'], named_struct('a', 1).A, named_struct('a', 1)['a'], array(named_struct('a', 1), NULL).a, map('a', 1).a, array(array(1, 2))[0][1], array(), map(), array(1, 2.5), array(1, '2')
array(1)[1]
array(1)[-1]
map('a', 1, 'a', 2)
map(NULL, 1)
struct(1, 'a' AS b), flatten(array(array(1), array(2, 3))), flatten(array(array(1), NULL)), arrays_zip(array(1, 2), array('a')), map_from_entries(array((1, 'a'))), map_concat(map(1, 2), map(3, 4)), map_from_arrays(array(1), array('a')), array_insert(array(1, 2), -1, 9), array_insert(array(1), 4, 9), array_insert(array(1), -4, 9), array_max(array(array(1), array(2)))
transform(array(1, NULL), x -> x + 1), transform(array('a', 'b'), (x, i) -> concat(x, i)), transform(array(array(1), array(2)), x -> transform(x, y -> y + size(x))), filter(array(1, NULL, 3), x -> x > 1), transform(CAST(NULL AS ARRAY<INT>), x -> x)
exists(array(1, NULL), x -> x > 1), exists(array(2, NULL), x -> x > 1), exists(array(), x -> true), forall(array(2, NULL), x -> x > 1), forall(array(1, NULL), x -> x > 1), forall(CAST(NULL AS ARRAY<INT>), x -> x > 1)
aggregate(array(1, 2, 3), 0, (a, x) -> a + x), reduce(array('a', 'bc'), 0, (a, x) -> a + length(x), a -> a * 1.5), aggregate(CAST(NULL AS ARRAY<INT>), 0, (a, x) -> a + x), aggregate(CAST(array() AS ARRAY<INT>), 7, (a, x) -> a + x), zip_with(array(1, 2), array(3), (a, b) -> a + b)
map_zip_with(map(1, 2), map(3, 4, 1, 5), (k, a, b) -> a + b), sort_array(array(array(1, 2), NULL, array(1, NULL))), map_filter(map(1, 2, 3, 0), (k, v) -> k > v), transform_keys(map(1, 2), (k, v) -> k + v), transform_values(map(1, NULL), (k, v) -> k), transform_values(CAST(NULL AS MAP<INT, INT>), (k, v) -> k)
-- JSON
SELECT j, get_json_object(j, '$.a'), get_json_object(j, '$.a[1]'), get_json_object(j, "$['a'].b"), get_json_object(j, '$.a[*].b'), get_json_object(j, '$.a[*]'), get_json_object(j, '$[0]'), get_json_object(j, 'a'), json_array_length(j), json_object_keys(j) FROM (SELECT explode(array('{"a": null}', '{"a": "x\\"é"}', '{"a": 1.10}', '{"a": 1e10}', '{"a": 12345678901234567890123}', '{"a": [1, "b"]}', '{"a": [{"b": "x"}]}', '{"a": [{"b": 1}, {"b": 2}, {}]}', '{"a": {"b": true, "c": [1, 2.5]}}', '{"A": 1}', '[1, 2]', '{"a": 1', '{"a": 1,}', 'text', '', '5', NULL)) AS j)
SELECT j, from_json(j, 'a INT, b STRING, c ARRAY<DOUBLE>, d STRUCT<t: TIMESTAMP, e: DATE>, f BOOLEAN, g DECIMAL(5,2)') FROM (SELECT explode(array('{"a": 1, "b": "x", "c": [1, 2.5, null], "d": {"t": "2024-03-09T10:00:00+02:00", "e": "2024-03-09"}, "f": true, "g": 1.255}', '{"a": "1", "b": {"x": 1}, "f": 1}', '{"a": 1.5, "b": 2, "c": ["x"]}', '{"A": 1}', '{"a": 1', '[]', 'null', '', NULL)) AS j)
from_json('[1, null]', 'array<int>'), from_json('{"a": 1}', 'map<string,int>'), from_json('{"a": 1}', 'array<struct<a:int>>'), from_json('x', 'array<int>'), from_json('{"a": 1}', 'a INT').a
to_json(named_struct('a', NULL, 'b', array(1.50, NULL), 'c', map(1, NULL), 'd', TIMESTAMP '2024-03-09 10:00:00.123456', 'e', DATE '2024-03-09', 'f', 'x"\né/', 'g', 1e10, 'h', double('NaN'), 'i', X'61', 'j', true)), to_json(array(struct())), to_json(CAST(NULL AS ARRAY<INT>))
SELECT json_tuple(j, 'a', 'b.c') FROM VALUES ('{"a": [1], "b.c": "x"}'), ('{"a": null}'), ('[1]'), (NULL) AS t(j)
get_json_object('{"a": NaN, "b": 1}', '$.b'), get_json_object('{"a": "banana, ]"}', '$.a'), from_json('{"a": NaN}', 'a DOUBLE')
to_timestamp('202439', 'yyyyMd')
-- Generators and time windows
SELECT id, explode(tags) FROM T
SELECT id, posexplode_outer(tags) AS (n, tag) FROM T WHERE id > 1 ORDER BY id, n
SELECT explode(map('a', 1, 'b', 2))
SELECT id, v.tag, n FROM T LATERAL VIEW explode(tags) v AS tag LATERAL VIEW OUTER explode(sequence(1, id)) w AS n WHERE tag <> 'y'
SELECT tag, count(*) FROM T LATERAL VIEW OUTER explode(tags) v AS tag GROUP BY tag ORDER BY 2 DESC, 1
SELECT * FROM explode(array(1, 2)) AS t(n), LATERAL explode(array(n, n * 10))
SELECT inline(array(struct(1, 'a'), NULL)), inline_outer(CAST(NULL AS ARRAY<STRUCT<z: INT>>))
SELECT stack(2, 1, 'a', 2)
SELECT kind, explode(collect_list(id)) AS n FROM T GROUP BY kind ORDER BY n
SELECT explode(array(1)) + 1
SELECT window.start, window.end, sum(price) FROM T GROUP BY window(at, '1 hour') ORDER BY 1
SELECT window_time(window), * FROM (SELECT window, kind, count(*) FROM T GROUP BY window(at, '1 hour', '30 minutes'), kind)
SELECT window(at, '1 day', '1 day', '5 hours').start, id FROM T
SELECT window(at, '1 week') AS w, count(*) FROM T GROUP BY w
-- Aggregates and window functions
SELECT kind, count(*), count(price), sum(price), avg(price), min(at), count(DISTINCT price), sum(id) FILTER (WHERE id > 1), avg(id), sum(DISTINCT price), sort_array(collect_set(price)) FROM T GROUP BY kind
SELECT upper(kind) AS k, sum(price) / count(*) AS mean FROM T GROUP BY upper(kind) HAVING mean > 1 ORDER BY max(id) DESC
SELECT date_format(at, 'yyyy-MM') AS month, round(avg(price / 3), 2), CAST(sum(id) / 3 AS STRING) FROM T GROUP BY month ORDER BY month
SELECT concat(CAST(id / 7 AS STRING), to_date(CAST(at AS STRING))), count(*) FROM T GROUP BY CAST(id / 7 AS STRING), to_date(CAST(at AS STRING))
SELECT kind, id % 2, sum(price) AS price FROM T GROUP BY ALL HAVING sum(price) > 2 ORDER BY ALL
SELECT kind, id > 2, sum(id), grouping(kind), grouping_id(kind, id > 2) FROM T GROUP BY ROLLUP (kind, id > 2)
SELECT kind, price, count(*) FROM T GROUP BY kind, price WITH CUBE
SELECT kind, price, count(*) FROM T GROUP BY GROUPING SETS ((kind, price), (kind), ())
SELECT 'all', count(*) FROM T WHERE id > 9 GROUP BY 1
SELECT kind, id FROM T GROUP BY kind
SELECT percentile(id, array(0.25, 0.9)), percentile_approx(id, 0.5), approx_percentile(double(price), array(0.1, 0.75), 100), percentile_cont(0.3) WITHIN GROUP (ORDER BY id DESC), percentile_disc(0.5) WITHIN GROUP (ORDER BY price), percentile_disc(0.5) WITHIN GROUP (ORDER BY id DESC), median(price) FROM T
SELECT percentile(id, 0.5), percentile_approx(id, 0.5), percentile_cont(0.5) WITHIN GROUP (ORDER BY id), percentile_disc(0.5) WITHIN GROUP (ORDER BY id) FROM T WHERE id > 9
SELECT max_by(price, id), min_by(price, id % 2 + id / 10), max_by(id, at), min_by(id, tags), max_by(id, price) FILTER (WHERE id = 2) FROM T
SELECT listagg(kind, '-') WITHIN GROUP (ORDER BY id DESC), listagg(DISTINCT kind) WITHIN GROUP (ORDER BY kind), last(price) IGNORE NULLS, any_value(kind), count(T.kind, price) FROM T
SELECT id, row_number() OVER w, sum(price) OVER w, lag(price) OVER w, lead(id, 1, -1) OVER w, last(price, true) OVER w, lag(price) IGNORE NULLS OVER (ORDER BY id), avg(price) OVER (), collect_list(price) OVER w FROM T WINDOW w AS (PARTITION BY kind ORDER BY id DESC)
SELECT id, sum(id) OVER (ORDER BY id ROWS BETWEEN 1 PRECEDING AND 1 FOLLOWING), count(*) OVER (ORDER BY at RANGE BETWEEN INTERVAL 1 HOUR PRECEDING AND CURRENT ROW), max(id) OVER (ORDER BY price NULLS LAST RANGE UNBOUNDED PRECEDING), first(price) OVER (ORDER BY id), stddev(id) OVER (ORDER BY id) FROM T
SELECT kind, sum(price) / sum(sum(price)) OVER (), rank() OVER (ORDER BY count(*) DESC) FROM T GROUP BY kind
SELECT * FROM (SELECT kind, id > 2 AS late, price FROM T) PIVOT (sum(price) FOR kind IN ('a', 'b' AS bee, 'z'))
SELECT * FROM (SELECT kind, id > 3 AS late, price FROM T) PIVOT (count(price) AS n, max(price) AS most FOR kind IN ('a', 'z'))
SELECT * FROM (SELECT kind, id > 3 AS late FROM T) PIVOT (count(*) FOR kind IN ('a', 'b'))
SELECT corr(x, y), skewness(x), kurtosis(x), corr(y, y) FROM VALUES (0.1D, 1), (0.1D, 2), (0.1D, 3) AS t(x, y)
SELECT percentile_approx(id, 0.07), percentile_approx(id, array(0.0, 0.57)), percentile_disc(0.07) WITHIN GROUP (ORDER BY id) FROM range(100)
-- Clauses
SELECT id, (id, 1) IN (SELECT 1, NULL) IS NULL FROM range(3) WHERE (id, 1) NOT IN (SELECT 1, NULL)
SELECT DISTINCT id % 2 FROM range(4) ORDER BY id
SELECT DISTINCT id FROM range(4) ORDER BY -id
SELECT current_date FROM (SELECT 1 AS current_date)
SELECT id + 1 AS next, next * 2, T.* EXCEPT (tags, at) FROM T ORDER BY price DESC, id LIMIT 3 OFFSET 1
SELECT -id AS id FROM T ORDER BY id
SELECT DISTINCT kind FROM T ORDER BY kind DESC NULLS FIRST
SELECT s.* FROM (SELECT struct(id, kind) AS s FROM T)
SELECT to_json(struct(*)) FROM T
SELECT * FROM T a JOIN (SELECT id, 1 AS one FROM T WHERE id < 3) b USING (id)
SELECT id, a.id, b.id FROM T a FULL JOIN VALUES (1L), (9L) AS b(id) USING (id)
SELECT * FROM (SELECT id, kind FROM T) NATURAL RIGHT JOIN (SELECT 'a' AS kind UNION SELECT 'q')
SELECT a.id, b.id FROM T a LEFT JOIN T b ON a.kind = b.kind AND a.id < b.id, range(2) c CROSS JOIN range(1)
SELECT id FROM T LEFT ANTI JOIN VALUES ('a') AS v(k) ON kind = k
SELECT * FROM (SELECT kind, id FROM T) LEFT SEMI JOIN VALUES ('a') AS v(kind) USING (kind)
SELECT id FROM T a JOIN T b ON true
SELECT id, (SELECT max(id) FROM T b WHERE b.kind = a.kind) / 2 FROM T a WHERE EXISTS (SELECT 1 FROM T c WHERE c.id = a.id + 1) AND id IN (SELECT id + 0.0 FROM T)
SELECT id FROM T WHERE kind NOT IN (SELECT kind FROM T WHERE id > 2) OR (id, kind) IN (SELECT 1, 'a')
SELECT (SELECT id FROM T)
SELECT id, twice FROM T, LATERAL (SELECT id * 2 AS twice)
WITH a(n) AS (SELECT 1), b AS (SELECT n + 1 AS n FROM a) SELECT * FROM a UNION ALL SELECT * FROM b UNION ALL SELECT 2.5 ORDER BY n DESC
SELECT 1 UNION SELECT '2' EXCEPT SELECT 3 INTERSECT SELECT 3
(SELECT id FROM T ORDER BY id LIMIT 2) UNION ALL (SELECT 2) EXCEPT ALL SELECT 2
VALUES (1, 'a'), (2.5, NULL)
FROM range(2, 9, 3) SELECT id * 2
SELECT /*+ BROADCAST(T) */ `id` FROM T WHERE kind = "a" AND at >= '2024-03-09T12:15:00+02:00' -- a comment
SELECT id FROM T WHERE id
SELECT id, id + 1, sum(id) OVER () AS total, CAST(price AS INT), upper(kind), 'x', 1.50, tags[0], NOT id > 1 FROM T WHERE id = 1
