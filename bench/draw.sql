-- Values that are hashes of a row's key, so that a size always gives the same rows.

CREATE FUNCTION pg_temp.draw(key bigint, stream int, choices int) RETURNS int
IMMUTABLE RETURN (hashint8extended(key, stream) & 2147483647) % choices;

-- From 1 to choices, with the first few much the most likely.
CREATE FUNCTION pg_temp.draw_skewed(key bigint, stream int, choices int) RETURNS int
IMMUTABLE RETURN 1 + floor(choices * (pg_temp.draw(key, stream, 1000000) / 1e6::float8) ^ 2);

CREATE FUNCTION pg_temp.word(key bigint, stream int) RETURNS text
IMMUTABLE RETURN ('{AL,BE,CAR,DO,EL,FA,GIL,HA,IS,JO,KEN,LU,MAR,NO,OR,PE}'::text[])[1 + pg_temp.draw(key, stream, 16)]
              || ('{DA,LEN,MI,NOR,RA,SE,TON,VI}'::text[])[1 + pg_temp.draw(key, stream + 1, 8)];
