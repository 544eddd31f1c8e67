-- For each condition of a rewrite, a query that would come out wrong without it.
BEGIN;
SET LOCAL client_min_messages = error;
SELECT no_plan();

CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE TABLE team (id int PRIMARY KEY, name text COLLATE any_case NOT NULL, budget numeric NOT NULL, size int);
CREATE TABLE player (
    id int PRIMARY KEY, nick text NOT NULL, score int NOT NULL, lives int, level bigint NOT NULL,
    team_id int REFERENCES team, coach_id int REFERENCES player);
CREATE TABLE goal (id int PRIMARY KEY, minute int NOT NULL, player_id int NOT NULL REFERENCES player);
CREATE INDEX ON player (team_id);
CREATE INDEX ON goal (player_id);
CREATE TABLE ghost (id int PRIMARY KEY, team_id int NOT NULL);
CREATE TABLE grade (mark numeric PRIMARY KEY);
CREATE TABLE exam (id int PRIMARY KEY, grade_mark numeric NOT NULL REFERENCES grade);

INSERT INTO team VALUES (1, 'red', 1.0, 2), (2, 'Blue', 1.00, NULL), (3, 'idle', 2, 0), (4, 'zero', 3, 2);
INSERT INTO player VALUES
    (1, 'red', 5, 1, 1, 1, NULL), (2, 'RED', 7, NULL, 9000000000, 1, 1), (3, 'blue', 5, 2, 3, 2, 1),
    (4, 'nil', 0, 0, 4, 4, 3), (5, 'free', 9, NULL, 5, NULL, 4), (6, 'six', 5, 3, 2, 2, 7), (7, 'seven', 7, 1, 7, 1, 6);
INSERT INTO goal VALUES (1, 10, 1), (2, 20, 1), (3, 10, 2), (4, 5, 3), (5, 0, 5), (6, 10, 1);
INSERT INTO ghost VALUES (1, 1), (2, 99);
ALTER TABLE ghost ADD FOREIGN KEY (team_id) REFERENCES team NOT VALID;
INSERT INTO grade VALUES (1.0);
INSERT INTO exam VALUES (1, 1.00);

CREATE TABLE match (id int PRIMARY KEY, day date, at timestamptz NOT NULL, seats int[], spot point);
INSERT INTO match VALUES
    (1, '2024-03-30', '2024-03-30 23:00+00', '{1,NULL}', '(1,0)'), (2, '2024-03-31', '2024-03-31 01:00+00', '{2}', '(0,1)'),
    (3, '2024-02-29', '2024-02-29 12:00+00', NULL, '(0,-1)'), (4, 'infinity', 'infinity', '{}', '(-1,0)'),
    (5, NULL, '2024-11-03 05:30+00', '{3}', '(5,5)'), (6, '2024-03-31', '2024-11-03 06:10+00', '{1}', NULL),
    (7, '2024-03-25', '2024-10-27 05:20+00', '{1}', '(0,0)'), (8, '-infinity', '-infinity', '{}', '(9,9)');
UPDATE match SET id = id WHERE id < 3;
CREATE INDEX ON match USING gin (seats);
CREATE INDEX ON match USING gist (spot);
CREATE INDEX ON match (day);

CREATE FUNCTION clone(player) RETURNS SETOF player STABLE LANGUAGE sql AS
    $$ SELECT $1.id + 100, 'clone', 1, 1, 1::bigint, 77, 1 WHERE $1.id < 100 $$;

CREATE FUNCTION goals_after_score(player) RETURNS bigint STABLE LANGUAGE rabbit AS
    'home.count(goal:filter(minute > M)):given(M => score * 2)';
CREATE FUNCTION alike(int, int) RETURNS boolean IMMUTABLE LEAKPROOF LANGUAGE sql AS 'SELECT $1 IS NOT DISTINCT FROM $2';
CREATE OPERATOR <=> (LEFTARG = int, RIGHTARG = int, FUNCTION = alike);

CREATE FUNCTION outputs(query text, disabled text) RETURNS text LANGUAGE plpgsql
SET rabbit.enable_rewrites = on SET rabbit.disabled_passes = '' SET statement_timeout = '5s' AS $$
BEGIN
    PERFORM set_config(CASE disabled WHEN 'off' THEN 'rabbit.enable_rewrites' ELSE 'rabbit.disabled_passes' END, disabled, true);
    RETURN (SELECT jsonb_agg(output) FROM rabbit(query) output);
EXCEPTION WHEN OTHERS THEN
    RETURN 'error: ' || SQLERRM;
END $$;

-- It has outputs with no rewrites, and the same ones with each form that the rewrites can be made to choose.
CREATE FUNCTION unchanged(query text, condition text) RETURNS text LANGUAGE sql AS $$
    SELECT is(array_agg(DISTINCT outputs(query, disabled)), ARRAY[coalesce(substring(outputs(query, 'off'), '^\[.*'), 'some outputs')],
              condition)
    FROM unnest(ARRAY['', 'weigh_costs', 'weigh_costs, pull_up', 'weigh_costs, pull_up, push_down',
                      'weigh_costs, pull_up, sink_subqueries']) disabled $$;

-- Whether the pass changes the query's SQL. It is for where the server happens to be right either way on so few rows.
CREATE FUNCTION sql_without(passes text, query text) RETURNS text LANGUAGE plpgsql SET rabbit.disabled_passes = '' AS $$
BEGIN
    PERFORM set_config('rabbit.disabled_passes', passes, true);
    RETURN rabbit_sql(query);
END $$;
CREATE FUNCTION applies(pass text, query text) RETURNS boolean LANGUAGE sql
    RETURN sql_without('weigh_costs', query) <> sql_without('weigh_costs,' || pass, query);

-- Pulling a correlation up.
SELECT unchanged('player.(count(home.goal:filter(minute < S)):given(S => score * 2))', 'the correlation is an equality');
SELECT unchanged('team.(count(home.player:filter(nick = N)):given(N => name))', 'under the collation that groups');
SELECT unchanged('player.(count(home.goal:filter(minute = id * S)):given(S => score))', 'one side of it is all outer');
SELECT unchanged('player.count(goal:rollup(minute))', 'a rollup has a row for a parent with no children');
SELECT unchanged('player.count(connect(player_by_coach))', 'the correlation is not inside a recursion');
SELECT unchanged('player.(exists(home.goal:filter(S > 5):take(1)):given(S => score))', 'there is a key to join by');
SELECT unchanged('player:filter(id < 5).sum(goal.(60 ÷ minute))', 'unwanted results cannot fail');
SELECT unchanged('player:select(n => coach.count(goal:filter(factorial(minute - 1) > 3)))',
                 'nor the conditions, where an input may be missing');

-- Pushing the left rows down.
SELECT unchanged('team.(max(home.player:filter(id < 2).(B::text)):given(B => budget))', '1.0 and 1.00 are two inputs');
SELECT unchanged('team.(count(home.player:filter(coalesce(S, 9) > id)):given(S => size))', 'a missing input has rows');
SELECT unchanged('team.(count(home.player:filter(id < S):rollup(score)):given(S => size))', 'or a total');
SELECT unchanged('team.(count(home.player:filter(lives <=> S)):given(S => size))', 'or an operator that is not strict');
SELECT unchanged('player.(sum(home.goal.coalesce(P.count(connect(coach)), 5)):given(P => coach))', 'or an outer join');
SELECT unchanged('player.(count(home.goal:filter(minute > S)):given(S => score))', 'repeated inputs are made distinct');
SELECT unchanged('team.(home.player.count(home.goal:filter(minute > T)):given(T => id))',
                 'even a key, once a join has repeated it');
SELECT unchanged('team:sort(name).(player.count(before))', 'a flow across parents needs them numbered');
SELECT unchanged('team.(home.player.count(before))', 'and is not the same for each');
SELECT unchanged('team.(count(home.player.(before:sort(score):take(2)):frame:filter(id > T)):given(T => id))',
                 'nor are the segments of a shared flow');
SELECT unchanged('player.connect(player_by_coach:filter(sum(goal.minute) < 50)).id', 'a frontier is read once');
SELECT unnest(ARRAY[unchanged(query, 'a driver keeps what can fail from unwanted rows'),
                    matches(sql_without('weigh_costs', query), '^WITH inputs AS NOT MATERIALIZED (?!.*inputs_2)', 'and is read again, by all fields')])
FROM unnest(ARRAY['player:filter(id < 5)', 'player:filter(team.size >= 0)', 'team.player', 'player:filter(id != 5 & exists(goal))']) players,
     format('%s:select(n => count(goal), t => team.name, a => sum(goal.(60 ÷ minute)), b => max(player_by_coach.(9 / id)))', players) query;
SELECT doesnt_match(sql_without('weigh_costs', query), 'NOT MATERIALIZED', reason) FROM (VALUES
    ('player:take(4).sum(goal.(60 ÷ minute))', 'but not through a limit'),
    ('player:filter(count(goal) > 1).sum(goal.(60 ÷ minute))', 'nor a test of an aggregate')) cases (query, reason);
SELECT unchanged('player:select(n => sum(home.goal:filter(minute > outer.team.size).(60 ÷ id)))', 'the driver has what the right side reads');
SELECT unchanged('player:select(n => here:filter(upper(lower(nick)) != "NIL").(count(home.goal:filter(9 ÷ S > 0 & id > S)):given(S => score)))',
                 'conditions cannot fail where an input is missing');

-- Sinking.
SELECT unchanged('team.player:select(id, n => count(before)):filter(id > 2).n', 'a filter stays above a window');
SELECT unchanged('team:select(id, places => player.count(before)):filter(id > 1).places', 'and a flow that crosses');
SELECT unchanged('team.(player:filter(score < 6 & id > 1):take(1).(N + id):given(N => count(player))):take(2)',
                 'a limit stays above a plural step');
SELECT unchanged('team.(player.sum(home.goal.(minute ÷ S)):given(S => size))',
                 'a subquery that can fail does not run for a childless parent');
SELECT unchanged('team:filter(budget > 0).player.sum(home.goal.count(before))', 'one whose flow crosses stays');
SELECT unchanged('team:filter(budget > 0).player.count(connect(coach))', 'as does one with join conditions');

-- Keys.
SELECT unchanged('team.ghost.id', 'an unproven key has orphans');
SELECT unchanged('ghost.team.id', 'which refer to nothing');
SELECT unchanged('team.player.id', 'a missing reference has no parent');
SELECT unchanged('team.(player.N:given(N => name))', 'a parent that is read is not idle');
SELECT unchanged('exam.grade.mark', 'a key stands for its row only if equal keys are identical');
SELECT unchanged('grade.(exam.M:given(M => mark))', 'in either direction');
SELECT unchanged('player.clone:select(id, team => team.id)', 'and if the row was stored');
SELECT unchanged('player:rollup(here):select(here.nick, count(player))', 'a total has no row to carry columns from');
SELECT unchanged('goal:filter(player.score > 0):group(player:filter(score > 5)):select(player.id, count(goal))',
                 'a key that may be absent is not its joined row');

-- Defaults.
SELECT unchanged('player:filter(sum(goal.minute) < 6).id', 'the default passes the test');
SELECT unchanged('player:group(k => coalesce(lives, 7)):filter(k < 5).k', 'its expression can still be read');

-- DISTINCT aggregates.
SELECT unchanged('player:group(team).(count(unique(player.score)) * 10 + count(unique(player.lives)))', 'one argument');
SELECT unchanged('player:group(team_id = 2).(count(unique(player.score)) + mean(player.id))', 'aggregates that combine');
SELECT unchanged('sum(player:rollup(team_id).count(unique(player.score)))', 'no totals');
SELECT unchanged('player:group(score).count(unique(player:select(team_id, lives)))', 'a value of one piece');

-- Windows.
SELECT unchanged('player.sum(before.score)', 'a running sum is no join');
SELECT unchanged('player.rank(score)', 'nor is a rank');
SELECT unchanged('player:sort(nick).string_agg(around.nick, "")', 'nor an ordered aggregate');
SELECT unchanged('player.count(around(lives))', 'a missing key matches no join');
SELECT unchanged('team.(player.count(around(T)):frame:given(T => id))', 'a correlated window is not shared');
SELECT unchanged('player.(count(around:filter(score > S)):given(S => score))', 'each row asks the same question');
SELECT unchanged('player.count(unique(before:reverse:take(2).score))', 'a value leaves a moving frame');
SELECT unchanged('player.percentile_disc(before.score, 0.5)', 'an ordered-set aggregate has no window');
SELECT unchanged('player.string_agg(before:sort(nick).nick, ",")', 'steps keep the order');
SELECT unchanged('player.string_agg(before.nick, nick)', 'operands are the same for all rows');
SELECT unchanged('player.sum(before:take(2).score)', 'a frame is counted from the current row');
SELECT unchanged('player.sum(after:take(id).score)', 'and has one length');

-- Constants.
SELECT unchanged('coalesce(player:filter(id > 99):first.id, -1)', 'one that may have no row is not joined');
SELECT unchanged('record(a => goal:filter(minute > max(home.player.score)):first.id)', 'nor is one that another reads');

-- Sort keys.
SELECT unchanged('player:sort(score:desc, lives).id', 'the minor key is never missing');
SELECT unchanged('player:sort(lives, id:desc).id', 'it still breaks ties where the major one is');
SELECT unchanged('player:sort(score, level).id', 'both are of 32 bits');

-- Sharing an aggregate's rows.
SELECT unchanged('player:filter(count(goal) > 0):filter(id < 5).sum(goal.(60 ÷ minute))', 'no parent has been filtered out');
SELECT unchanged('player:group(id):sort(count(player), id):take(3).sum(player.(35 ÷ score))', 'or cut off');
SELECT unchanged('player:group(id).if(id != 4, sum(player.(35 ÷ score)), 0)', 'or is in another branch');
SELECT unchanged('player:group(id).(home.team:filter(id = I & id < 4).G:given(I => id, G => here)).sum(player.(35 ÷ score))',
                 'or was lost in a plural step');
SELECT unchanged('player:group(id).coalesce(here:filter(id != 4).sum(player.(35 ÷ score)), 0)', 'or is missing');
SELECT unchanged('player:group(score).if(score > 99, percentile_disc(player.id, 2.0), 0)',
                 'the aggregate itself cannot fail in a branch');
SELECT unchanged('player:group(score).(sum(player.(id * S)):given(S => count(player)))', 'the steps read no later parameter');
SELECT unchanged('player:group(score).string_agg(player.nick, count(player)::text)', 'nor do the operands');
SELECT unchanged('player.(count(goal) * 10 + coach.count(goal))', 'the input is the same');
SELECT unchanged('player:select(a => goals_after_score, b => coach.goals_after_score)',
                 'and so are the parameters');
SELECT unchanged('count(player) * 10 + count(player:filter(score = max(home.player.score)))', 'a constant does not read itself');
SELECT unchanged('record(a => sum(player:filter(score > 0).(35 ÷ score + coach.score)), b => count(player))',
                 'a widened scan computes nothing for the rows that it adds');
SELECT unchanged('record(a => sum(player:filter(score > 0).(sum(home.team.(35 ÷ S)):given(S => score))), b => count(player))',
                 'and runs no subquery for them');
SELECT unchanged('team.mean(before.player.score)', 'a mean of means is not the mean');
SELECT unchanged('team.string_agg(before.player.nick, "")', 'nor do all aggregates combine');
SELECT doesnt_match(rabbit_sql('player:group(team):select(n => sum(player.(60 / (score + 1))))'), 'unnest',
                    'a step that can fail is taken in the group if the result has every group');
SELECT unchanged('team.(player:group(score)):filter(min(player.score) > 0):select(n => sum(player.(60 / score)))', 'not if some are dropped after a join');
SELECT unchanged('team.(player:group(score):filter(min(player.score) > 0)):select(n => sum(player.(60 / score)))', 'or before it');

-- Walks.
SELECT unchanged('player:filter(id = 1).connect(team.player).id', 'only a walk down stops at its start');
SELECT unchanged('player.any(connect(clone).nick = "clone")', 'a walk backward follows links');
SELECT unchanged('player.clone.any(connect(coach).id = 1)', 'from a stored row');
SELECT unchanged('player.if(id = 2, any(connect(coach).(5 ÷ score = 1)), false)', 'whose test cannot fail in a branch');
SELECT unchanged('player.count(connect(player_by_coach))', 'a depth is measured along a step that is not plural');

SELECT is(outputs('team:sort(name).(player.count(before))', ''), '[1, 2, 3, 4, 5, 6]', 'a flow crosses parents in their order');

-- Frames by key.
SELECT unchanged('match.(count(around:filter(D - 6 < day <= D)):given(D => day))',
                 'a strict bound leaves out its end, and infinity');
SELECT unchanged('match.(count(around:filter(day < D)):given(D => day))', 'a missing key is near nothing');
SELECT unchanged('match.(count(around:filter(day < D + 1)):given(D => day))', 'an infinite key is beyond every finite one');
SELECT unchanged('match:sort(day).(sum(before:filter(day >= D - 6).id):given(D => day))',
                 'before ends at the current row, not at its last tie');
SELECT unchanged(format('match:sort(day).(%s:given(D => day))', format(fold, 'before:filter(day >= D - 6)')), 'as for ' || fold)
FROM unnest(ARRAY['mean(%s.id)', 'mean(%s.(id::real))', 'mean(%s:filter(id > 5).(id * 1.5))', 'max(%s.at)', 'min(%s.(id::text))',
                  'any(%s.(id = 6))', 'all(%s.(id != 6))', 'exists(%s:filter(id = 1))', 'variance(%s.id)']) fold;
SELECT unchanged(format('match:sort(%s).sum(%s:filter(%s).id)', sorted, flow, test), concat_ws(', ', sorted, flow, test))
FROM unnest(ARRAY['day', 'day:desc']) sorted, unnest(ARRAY['before', 'after']) flow,
     unnest(ARRAY['day <= outer.day + 3', 'day >= outer.day - 3', 'outer.day - 6 < day <= outer.day + 1', 'day < outer.day']) test;
SELECT unchanged(format('player.sum(around:filter(%s).id)', test), test) FROM unnest(ARRAY[
    'outer.score - score <= 2', 'score - outer.score < 2', '2 > outer.score - score', 'abs(score - outer.score) <= 2',
    'abs(outer.score - score) < 2', 'abs(score - outer.score) > 2', 'abs(score - outer.score) = 2', 'score - outer.id < 2']) test;
CREATE TABLE reading (id int PRIMARY KEY, exact numeric, rough float8);
INSERT INTO reading SELECT n, x::numeric, x::float8
FROM unnest('{0.1, 0.3, 0.2, 0.3000005, 0.4, 0.10000001, NaN, NaN, Infinity, -Infinity, NULL}'::text[]) WITH ORDINALITY readings (x, n);
SELECT unchanged(format('reading:sort(%s).sum(%s:filter(%s).id)', key, flow, replace(test, 'k', key)), concat_ws(', ', key, flow, test))
FROM unnest(ARRAY['exact', 'rough']) key, unnest(ARRAY['around', 'before']) flow, unnest(ARRAY[
    'outer.k - 0.1 <= k <= outer.k + 0.1', 'outer.k - 0.1 <= k < outer.k', 'k > outer.k - 0.2', 'k <= outer.k + 0.0000004',
    'k <= outer.k + 0.00000001', 'abs(k - outer.k) <= 0.1', 'abs(k - outer.k) <= 0', 'outer.k - k >= 0.1']) test;
SELECT unchanged('match.(count(before:filter(day >= D - 6)):given(D => day))',
                 'and is a range only in the order of the key');
SELECT unchanged('match.(count(around:filter(T - "1 month"::interval <= at <= T)):given(T => at))',
                 'months have no one length');
SELECT unnest(ARRAY[unchanged(query, query), is(rabbit_sql(query) ~ 'GROUPS BETWEEN', framed, query || ' has frames: ' || framed)]) FROM (VALUES
    ('player.mean(around(team):filter(id != outer.id).score)', true), ('player.count(around:filter(lives != outer.lives))', true),
    ('player.max(around:filter(here != outer & score = outer.score).nick)', true), ('player.sum(around:filter(team != outer.team).id)', true),
    ('player.count(around:filter(score != outer.id))', false), ('player.count(around:filter(id != outer.id & score != outer.score))', false),
    ('player.count(around:filter(id != outer.id & score < outer.score))', false), ('player.count(after:filter(score != outer.score))', false),
    ('player.stddev(around:filter(id != outer.id).score)', false)) others (query, framed);
SELECT unchanged('player.(count(around:filter(score <= S)):given(S => id))', 'the bound is the same key');
SELECT unchanged('player.(count(around:filter(score <= S & id >= I)):given(S => score, I => id))',
                 'there is one such key');
SELECT unchanged('player.(sum(around:filter(score > S).(home.team:sort(35 ÷ Z * id):first.id:given(Z => score))):given(S => score))', 'the steps cannot fail');
SELECT unchanged('player.(sum(around:filter(score >= S).(id * S)):given(S => score))',
                 'and read nothing of the current row');
SELECT unchanged('player.(count(unique(before.goal:filter(minute > S).id)):given(S => score * 2))',
                 'nor do those of a distinct count');
SET LOCAL timezone = 'America/New_York';
SELECT unchanged('match.(count(around:filter(T - "7 days"::interval <= at <= T)):given(T => at))',
                 'days have no one length where the clocks change');
SELECT unchanged('match:filter(isfinite(at)).count(around:filter(outer.at - at <= interval "7 days"))', 'but those of a difference do');
SELECT unchanged('player.count(before:filter(id != outer.id))', 'the rows unlike one are on both sides of it');

-- A condition behind a declared link.
CREATE TABLE pitch (id int PRIMARY KEY, width int NOT NULL);
CREATE TABLE booking (id int PRIMARY KEY, pitch_id int NOT NULL, code int NOT NULL);
INSERT INTO pitch VALUES (1, 97), (2, 98);
INSERT INTO booking VALUES (1, 1, 97), (2, 9, 0), (3, 2, 98);
SELECT rabbit_declare('booking', 'FOREIGN KEY (pitch_id) REFERENCES pitch');
SELECT unchanged('booking:filter(pitch.(chr(coalesce(width, 0)) = "a")).id', 'a missing row passes no test');
SELECT matches(rabbit_sql('booking:filter(pitch.(chr(coalesce(width, 0)) = "a")).id'), 'CASE', 'what is not strict keeps its guard');
SELECT unchanged('booking:filter(pitch.(exists(width) & chr(C) = "a"):given(C => code)).id', 'as does what reads another row');
SELECT matches(rabbit_sql('player:filter(team.(not exists(size) & initcap(name) != "a")).id'), 'CASE', 'behind a real key the test stays whole');

-- Going back up a link that no key proves.
CREATE FUNCTION stranger(team) RETURNS team STABLE LANGUAGE sql AS $$ SELECT 99, $1.name, 0::numeric, 0 $$;
CREATE TABLE club (id int UNIQUE, code int);
CREATE TABLE old_club () INHERITS (club);
CREATE TABLE fan (id int PRIMARY KEY, club_id int, team_id int, rival_id int);
INSERT INTO old_club VALUES (1, 1);
SELECT rabbit_declare('club', 'PRIMARY KEY (code)');
INSERT INTO fan VALUES (1, 1, 1, 99);
ALTER TABLE fan ADD FOREIGN KEY (club_id) REFERENCES club (id) NOT VALID, ADD FOREIGN KEY (team_id) REFERENCES team NOT VALID,
    ADD FOREIGN KEY (rival_id) REFERENCES team NOT VALID;
SELECT unchanged('team.stranger.ghost.exists(team)', 'the parent is in its table');
SELECT unchanged('club.fan.exists(club)', 'and not in an inheritance child');
CREATE INDEX ON fan (club_id);
SELECT unchanged('count(fan:filter(club.id = 1):group(club))', 'which has no group either');
SELECT unchanged('team.fan_by_team.exists(rival)', 'the link is the same one');
SELECT unchanged('team:select(first(ghost).team.name)', 'a missing child has no parent');

-- Conditions for indexes.
SELECT unchanged('player:filter(count(goal) > 2).id', 'a test of a count tells 0 from 1');
SELECT unchanged('player:filter(count(goal) = 1).id', 'but not 1 from 2');
SELECT unchanged('player:select(n => count(goal)):filter(n > 0).n', 'and is not read again');
SELECT unchanged(format('player.(count(goal) %s %s)', operator, n), format('a count goes far enough for %s %s', operator, n))
FROM unnest(ARRAY['>', '>=', '=', '!=']) operator, unnest(ARRAY[-1, 2]) n;
SELECT unchanged('player.(count(goal:filter(minute > 10)) >= 1 + 1 | count(goal) > 1)', 'and takes the rows that it counts');
SELECT unchanged('player:select(n => count(goal)).if(n > 1, n)', 'a count that is read again goes to the end');
SELECT unchanged('match:filter(not (2 in seats)).id', 'a search of an array is not negated');
SELECT unchanged('match:filter(9000000000 in seats | id = 1).id', 'and is by the equality of its elements');
SELECT unchanged('player:filter(score > 5 | score = 0 & id > 1).id', 'each arm of a keyset has the one bound');
SELECT unchanged('player:filter(score > 5 | score = 5 & id < 4).id', 'and a row comparison one direction');
SELECT is(applies('unions_for_ors', format('player:filter(team.name %s | id = 5).id', test)), searched, reason) FROM (VALUES
    ('~ "^r"', true, 'no row can make a fixed pattern fail'), ('ilike "%" || lower("R")', true, 'even one that is computed'),
    ('~ nick', false, 'but a row can bring a malformed one'), ('like "%" || nick', false, 'or a part of one')) cases (test, searched, reason);
SELECT unchanged('player:filter(length("a") = 1 | team.name ~ "(").id', 'an arm that reads no row can switch a malformed one off');
SELECT unchanged('player.clone:filter(coach.score = 5 | id = 0).id', 'an arm is searched for among stored rows');
SELECT unchanged('player:filter(id != 4):filter(coach.score = 9 | 35 ÷ score = 7).id', 'and cannot fail');
SELECT unchanged('player:group(team):select(team.id, count(player))', 'a child with no parent has a group');
SELECT unchanged('player:filter(coalesce(team.size, 2) = 2):group(team):select(team.id, count(player))', 'even after a test that it passes');
SELECT matches(rabbit_sql('player:filter(team.size = 2):group(team).(player:take(1)).id'), 'EXISTS', 'but not after one that it fails');
SELECT matches(rabbit_sql('player:filter(exists(team)):group(team).(player:take(1)).id'), 'EXISTS', 'such as exists');
SELECT unchanged('player:filter(exists(coalesce(team.size, 2))):group(team):select(team.id, count(player))', 'of what needs the parent');
SELECT unchanged('goal:group(player, minute).count(goal)', 'the link is the only key');
SELECT unchanged('goal:rollup(player).count(goal)', 'a total has no parent');
SELECT unchanged('exam:group(grade_mark).count(exam)', 'a column is a key only with a link');
SELECT matches(rabbit_sql('unique(player:filter(score > 5).team).id'), 'EXISTS', 'distinct parents are those with a child');
SELECT unchanged('unique(player:filter(score > 5).team).id', 'that passes');
SELECT unchanged('unique(player:filter(count(before) > 3).team).id', 'a test that does not read the flow');
SELECT unchanged('unique(player:take(2).team).id', 'among all the children');
SELECT unchanged('unique(team.player).id', 'and the link goes up');

-- The distinct values of a key's column.
CREATE INDEX ON ghost (team_id);
CREATE INDEX ON exam (grade_mark);
SELECT ok(applies('parents_for_groups', 'unique(player.team_id)'), 'the values of a key''s column are those of its parents');
SELECT unchanged('unique(player:filter(score > 5).team_id)', 'that have a child');
SELECT unchanged('unique(ghost.team_id)', 'if each has a parent');
SELECT unchanged('unique(exam.grade_mark)', 'that has it in the same form');
SELECT ok(NOT applies('parents_for_groups', 'unique(player.coach_id)'), 'and an index leads to the children');
SELECT unnest(ARRAY[ok(applies('parents_for_groups', query), query), unchanged(query, 'a union of parents is those with any of the children')])
FROM unnest(ARRAY['union(ghost.team, player:filter(score = 7 | lives = 0).team).id', 'union(goal:filter(id = 5).player, goal:filter(minute = 10).player).id']) query;
SELECT ok(NOT applies('parents_for_groups', 'union(goal.player, player.coach).id'), 'if an index leads to each kind');
SELECT unchanged(query, condition) FROM (VALUES
    ('union(player:filter(id = 1).team, team:filter(id = 3)).id', 'each part is a path'),
    ('union(player:filter(id = 1).team, player:filter(id = 3).coach.team).id', 'from a class'),
    ('union(player:filter(id = 1).team, team:filter(id = 4).player.team).id', 'and not from some of the parents'),
    ('union(player:filter(id = 1).team, goal:filter(id = 4).(player.team)).id', 'along one link'),
    ('union(goal:filter(id = 1).player, goal:filter(row_number() = 4).player).id', 'that does not read the flow')) cases (query, condition);

-- Groups by what stands for a parent.
CREATE TABLE post (id int PRIMARY KEY, code text NOT NULL UNIQUE, tag text UNIQUE, zone int NOT NULL);
CREATE TABLE tide (id int PRIMARY KEY, post_id int NOT NULL REFERENCES post, spare_id int REFERENCES post, hour int, height int);
ALTER TABLE tide ADD day int NOT NULL GENERATED ALWAYS AS (id / 3) STORED;
CREATE INDEX ON tide (day);
CREATE INDEX ON tide (post_id, hour);
CREATE INDEX ON tide (spare_id);
INSERT INTO post VALUES (1, 'z', NULL, 1), (2, 'y', NULL, 1), (3, 'x', 't', 2), (4, 'w', 'u', 2);
INSERT INTO tide VALUES (1, 2, NULL, 5, 1), (2, 1, 1, 5, 0), (3, 2, 2, 7, 3), (4, 1, 1, NULL, 2), (5, 2, NULL, 7, 3), (6, 3, 1, 1, 1),
                        (7, 1, 2, 3, 4), (8, 2, 2, 2, 2), (9, 4, NULL, 1, 1), (10, 4, NULL, 1, 2);
SELECT unnest(ARRAY[ok(applies('parents_for_groups', query), query), unchanged(query, 'in the order of that key')])
FROM unnest(ARRAY['post_id', 'post.id', 'post.code']) key,
     unnest(ARRAY[format('tide:sort(hour:desc):unique(%s).id', key), format('tide:group(k => %s:desc):select(k, max(tide.hour))', key),
                  format('unique(tide.(%s))', key)]) query;
SELECT unchanged('tide:group(post.zone).count(tide)', 'no two parents share the key');
SELECT unchanged('tide:group(post.tag).count(tide)', 'nor lack it');
SELECT unchanged('tide:group(spare_id).count(tide)', 'each child has the column');
SELECT unchanged('ghost:group(team_id).count(ghost)', 'and the parent that it refers to');
SELECT matches(sql_without('weigh_costs', 'tide:filter(spare_id > 1):unique(spare_id).id'), 'post\.id > 1',
               'a test of the key''s column is one of the parent');
SELECT unchanged('tide:filter(coalesce(spare_id, 1) = 1):unique(spare_id).id', 'which a missing key may pass');
SELECT unchanged('tide:filter(hour > 2):unique(post_id).id', 'another column''s is not');
SELECT unchanged('ghost:filter(team_id > 0):group(team).count(ghost)', 'nor that of a key which may have no parent');
SELECT doesnt_match(sql_without('weigh_costs', 'exam:filter(grade_mark > 0):group(grade).count(exam)'), 'grade\.mark >', 'or another form there');
SELECT doesnt_match(sql_without('', 'tide:group(post_id).count(tide)'), 'public.post', 'parents that are not named are read only if that pays');

-- The children that lead, found from their parents.
SELECT unnest(ARRAY[ok(applies('parents_for_firsts', query), query), unchanged(query, 'with ties and missing keys, in order')])
FROM unnest(ARRAY['row_number(hour:desc, by => post) = 1', 'row_number(hour, height:desc, by => post_id) <= 2',
                  '3 > row_number(by => post.code) & height > 1', 'hour = max(post.tide_by_post.hour)',
                  'height > 0 & min(around(post_id).hour) = hour', 'rank(day, by => post) = 1', 'dense_rank(day:desc, by => post_id) < 2',
                  'row_number(hour, by => post) = 2', 'row_number(hour, by => post) <= max(home.post.zone)',
                  'height > 0 & max(home.post.zone) > row_number(hour, by => post)']) test,
     unnest(ARRAY['tide', 'tide:filter(id != 3 & id != 8)']) tides, format('%s:filter(%s).id', tides, test) query;
SELECT unchanged(format('tide:filter(%s).id', test), condition) FROM (VALUES
    ('row_number(hour, by => post) > 1', 'the numbers that pass have an end'),
    ('row_number(hour, by => post) != 1', 'that an operator of the index gives'),
    ('row_number(hour, by => post) <= height', 'the same for each row'),
    ('row_number(hour, by => post) = 2 & count(before) > 3', 'a test that is made again has no other beside it that reads the flow'),
    ('row_number(hour, by => post) + 1 <= 2', 'the number itself is tested'),
    ('rank(day, by => post) <= 2', 'a rank that ties share is the first'),
    ('rank(day, id, by => post) = 1', 'by one key'),
    ('rank(spare_id, by => post) = 1', 'that each child has'),
    ('ntile(2, day, by => post) = 1', 'and it is no tile'),
    ('row_number(post, hour) = 1', 'the flow is divided'),
    ('row_number(hour, by => record(post, height)) = 1', 'by the parent alone'),
    ('hour = max(around(post, height).hour)', 'also for an extreme'),
    ('hour = max(before(post).hour)', 'which is of all the children'),
    ('max(post.tide_by_post.hour) > count(before)', 'and is compared with nothing that reads the flow'),
    ('spare_id <=> max(spare.tide_by_spare.hour)', 'a test of an extreme fails where the link gives none'),
    ('row_number(hour, by => post) = 1 & count(before) > 3', 'no other test reads the flow')) cases (test, condition);
SELECT unchanged(format('count(tide:filter(row_number(hour, by => post) <= %s))', bound), 'a bound may be ' || bound)
FROM unnest(ARRAY['-1', 'min(home.post:filter(zone > 2).zone)']) bound;
SELECT ok(NOT applies('parents_for_firsts', 'tide:filter(row_number(hour, by => post) <= mod(6, max(home.post.zone))).id'),
          'but not one that could fail for a parent with no children');
SELECT unnest(ARRAY[ok(applies('parents_for_firsts', query), query), unchanged(query, 'the number may have a name')])
FROM unnest(ARRAY['tide:select(id, n => row_number(hour:desc, by => post)):filter(n <= 2)',
                  'tide:filter(id != 3):select(n => rank(day, by => post), height, q => 6 / id):filter(height > 0 & n = 1)',
                  'tide:let(n => row_number(hour, by => post)):filter(n = 2):select(id, n)']) query;
SELECT unnest(ARRAY[ok(applies('parents_for_firsts', query), query), unchanged(query, 'children with no parent are numbered too')])
FROM unnest(ARRAY['tide:filter(row_number(hour, by => spare) = 1).id', 'tide:filter(id != 1):filter(rank(day, by => spare_id) = 1).id',
                  'tide:select(id, n => row_number(hour:desc, by => spare.code)):filter(n <= 2)']) query;
SELECT unchanged('ghost:filter(row_number(by => team) = 1).id', 'as are those whose key leads nowhere');
SELECT unchanged('tide:' || steps, condition) FROM (VALUES
    ('select(n => row_number(hour, by => post), m => count(around)):filter(n = 1)', 'no other field reads the flow'),
    ('select(id, n => row_number(hour, by => post)):filter(n = 1 & count(before) > 3)', 'nor another test'),
    ('select(n => row_number(hour, by => post), id):filter(id = 3)', 'it is that name that is tested'),
    ('select(hour => height, n => max(around(post).hour)):filter(hour = n)', 'and it is of a rank'),
    ('select(n => row_number(hour, by => post), height):filter(n <= height)', 'with a bound that is no field'),
    ('let(n => row_number(id)):filter(row_number(hour, by => post) <= n).id', 'the test has no rank of its own'),
    ('let(n => row_number(id)):filter(max(post.tide_by_post.hour) > n).id', 'nor an extreme'),
    ('let(n => row_number(hour, by => post)):filter(n > 0 & n <= 2).id', 'but the name may be tested twice'))
    cases (steps, condition);
SELECT unchanged('tide:filter(count(before) > 1):filter(row_number(by => post) = 1).id', 'nor an earlier filter');
SELECT unchanged('tide:sort(id:desc):filter(row_number(by => post) = 1).id', 'the rows are those of the class');
SELECT unchanged('post.home.(tide:filter(row_number(by => post) = 1)).id', 'and the flow has each of them once');
SELECT ok(NOT applies('parents_for_firsts', format('tide:filter(%s).id', test)), 'an index has the key of ' || test)
FROM unnest(ARRAY['row_number(height, by => post) = 1', 'height = max(post.tide_by_post.height)',
                  'id = max(post.tide_by_post.post.id)']) test;
CREATE TYPE ebb AS ENUM ('low', 'high');
CREATE DOMAIN depth AS numeric;
CREATE TYPE mooring AS (berth int, side text);
CREATE TABLE buoy (id int PRIMARY KEY, post_id int NOT NULL REFERENCES post, a varchar(3) COLLATE any_case NOT NULL, b ebb NOT NULL,
                   c depth NOT NULL, d int[] NOT NULL, e float8 NOT NULL, f mooring NOT NULL);
CREATE INDEX ON buoy (post_id, a, b, c, d, e, f);
INSERT INTO buoy VALUES (1, 1, 'b', 'high', 1.0, '{2,NULL}', 'NaN', '(2,)'), (2, 1, 'a', 'low', 0, '{1}', 1, '(1,a)'),
                        (3, 1, 'B', 'high', 1.00, '{2,NULL}', 'NaN', '(2,)');
SELECT unchanged(format('buoy:filter(rank(%s:desc, by => post) = 1).id', key), 'keys tie as their type has it')
FROM unnest('{a, b, c, d, e, f}'::text[]) key;
SELECT ok(NOT applies('parents_for_firsts', 'buoy:filter(rank(f, by => post) = 1).id'), 'a record is left to the window');
CREATE TABLE swell AS SELECT post_id, hour FROM tide;
ALTER TABLE swell ALTER post_id SET NOT NULL, ADD FOREIGN KEY (post_id) REFERENCES post;
CREATE INDEX ON swell (post_id, hour);
SELECT ok(NOT applies('parents_for_firsts', 'swell:filter(hour = max(post.swell.hour)).hour'), 'a key restores the order');

-- Rows that are asked whether they lead.
SELECT unnest(ARRAY[ok(applies('probe_candidates', query), query), unchanged(query, 'with ties and missing keys')]) FROM unnest(ARRAY[
    'tide:sort(hour:desc):unique(post):filter(height > 0).id', 'post.(tide_by_post:filter(id != 3):sort(hour):take(2)):filter(height > 1).id',
    'post:filter((tide_by_spare:sort(hour):last).height > 0).id', 'post.(tide_by_post:sort(hour:desc):first):sort(hour:desc):take(2).id',
    'post.(tide_by_post:sort(hour):first):filter(not exists(spare_id)).id', 'tide:sort(hour):filter(row_number(by => day) = 1):take(3).id',
    'tide:filter(id != 4):filter(row_number(hour:desc, by => day) = 1 & height > 1).id',
    'tide:filter(row_number(hour, by => day) < 2):filter(height > 0).id', 'tide:filter(row_number(hour, by => day) <= 2 & height > 0).id',
    'post:select(v => tide_by_post:filter(row_number(hour, by => day) = 1 & height > 0).id:frame)']) query;
SELECT unchanged(query, condition) FROM (VALUES
    ('post.(tide_by_post:sort(hour):skip(1):take(2)):filter(height > 1).id', 'the children are the first'),
    ('count(post.(tide_by_post:sort(hour):take(0)):filter(height > 1))', 'and there are some'),
    ('post.(tide_by_post:sort(hour):take(zone)):filter(height > 1).id', 'as many for each parent'),
    ('tide:filter(row_number(hour, by => day) = 2 & height > 0).id', 'the numbers start at 1'),
    ('post.(swell:sort(hour:desc):take(1)):filter(hour > 1).hour', 'a key tells the rows apart'),
    ('post:filter(coalesce((tide_by_spare:sort(hour):first).height, 9) > 1).id', 'a parent with no child is dropped'),
    ('post.(tide_by_post:sort(hour):first):skip(1):filter(height > 1).id', 'or skips some'),
    ('post:select(id, e => exists(tide_by_spare:sort(hour):take(2))):filter(e | id = 3)', 'the children are wanted'),
    ('post.(tide_by_post:sort(spare.code):take(2)):filter(height > 0).id', 'and are sorted by their own columns'),
    ('tide:select(id, height, n => row_number(hour, by => day)):filter(n <= 2 & height > 0)', 'nothing else reads the number'),
    ('tide:filter(max(before(day).(hour::bigint)) <= 5 & height > 0).id', 'which is no aggregate'),
    ('tide:filter(row_number(hour, by => day) > 1 & height > 0).id', 'and has an end'),
    ('post.tide_by_post:filter(row_number(hour, by => day) = 1 & height > 0).id', 'the flow is of one table'),
    ('post.count(tide_by_post:filter(row_number(by => day) = 1 & height > 0))', 'and of one parent')) cases (query, condition);
SELECT unchanged(format('post:reverse:select(p => here, f => (tide_by_spare:sort(hour):last).height):filter(coalesce(f, 0) < 9)
                         :select(f, n => %s):filter(f > 0)', reading), 'a parent with no child is kept for ' || reading)
FROM unnest(ARRAY['count(before)', 'max(p.tide_by_post.count(before))']) reading;
SELECT ok(NOT applies('probe_candidates', query), reason) FROM (VALUES
    ('post.(tide_by_post:sort(hour):first).id', 'it takes a test or a limit to pay'),
    ('post.(tide_by_post:sort(hour):first):sort(hour:desc):take(2).id', 'a limit that meets the leaders first'),
    ('post.(tide_by_post:sort(hour):first):sort(height):take(2).id', 'by their own key'),
    ('post:filter(id = 1).(tide_by_post:sort(hour):first):filter(height > 0).id', 'several parents'),
    ('player.(player_by_coach:sort(score):first):filter(lives > 0).id', 'and an index to the children'),
    ('player:filter(row_number(level, by => score) = 1 & id > 2).id', 'or to the partition'),
    ('match:filter(row_number(at, by => day) = 1 & id > 2).id', 'whose key is never missing')) cases (query, reason);
SELECT matches(sql_without('weigh_costs, pull_up, push_down', 'post.(tide_by_post:sort(hour):first):filter(height > 0).id'),
               'tide\.post_id = tide_2\.post_id', 'the probe reads the row alone');
SELECT unchanged('post.(tide_by_post:filter(outer.zone <= height):sort(hour):first):filter(height > 0).id', 'but for what is not equal');
-- Tide 2 has a height and a day of 0, and is not the latest of its post.
SELECT unnest(ARRAY[ok(applies('probe_candidates', query), query), unchanged(query, 'what can fail sees only the leaders')])
FROM unnest(ARRAY['%s:filter(6 / height > 1 & id > 1).id', '%s:filter(id > 1):select(id, v => 6 / height):filter(v > 1)',
                  '%s:filter(id > 1):group(v => 6 / height):filter(v > 1).v', '%s:filter(id > 1):group(height):filter(6 / height > 1).height',
                  '%s:filter(id > 1):filter(any(post.tide_by_post.(id / H > 0)):given(H => height)).id',
                  '%s:filter(id > 1):sort(6 / height):take(2).id']) form,
     unnest(ARRAY['post.(tide_by_post:sort(id:desc):first)', 'tide:filter(row_number(id:desc, by => post_id) = 1)']) leaders,
     format(form, leaders) query;
SELECT ok(applies('probe_candidates', query) AND sql_without('weigh_costs, pull_up, push_down', query) !~ 'OFFSET 0\s*\) AS', reason) FROM (VALUES
    ('post.(tide_by_post:sort(id:desc):first):sort(id:desc):take(2):filter(6 / height > 1).id', 'a limit needs no fence'),
    ('post.count(tide_by_spare.post.(tide_by_post:sort(id:desc):first):filter(id > 1)):filter(6 / here > 1)', 'nor does an aggregate'),
    ('post:filter(6 / zone > 1).(tide_by_post:sort(id:desc):first):filter(id > 1).id', 'nor a test of the parents')) cases (query, reason);
SELECT unchanged(format(query, 'tide_by_post:sort(id:desc):first'), condition) FROM (VALUES
    ('post.(%s):filter(6 / height > 1).id', 'a test that can fail is no place to start'),
    ('append(post.(%s):filter(id > 1).(6 / day), post.(zone / 1)):filter(here > 1)', 'no fence stands inside a branch of a union'),
    ('post:select(v => home.post:filter(zone = outer.zone).(%s):filter(id > 1 & 6 / height > 1).id)', 'none is lost in a subquery')) cases (query, condition);
SELECT ok(NOT applies('probe_candidates', query), reason) FROM (VALUES
    ('tide:filter(6 / id > 0):filter(row_number(hour, by => day) = 1 & height > 0).id', 'the probe repeats nothing that can fail'),
    ('post.(tide_by_post:filter(6 / id > 0):sort(hour):first):filter(height > 0).id', 'for children either'),
    ('post:filter(6 / zone > 1).(tide_by_post:sort(hour):first):filter(id > 1 & 6 / id > 1).id', 'the fence computes nothing that can fail'),
    ('post.(tide_by_post:sort(hour):first):filter(id > 1):select(id, n => count(before:filter(6 / id > outer.id)))', 'and hides no flow')) cases (query, reason);
CREATE INDEX ON exam (grade_mark);
SELECT matches(sql_without('weigh_costs, pull_up, push_down', 'grade.(exam:first):filter(id > 0).id'), 'grade\.mark = exam_2\.grade_mark',
               'or is equal without being the same');
DROP INDEX exam_grade_mark_idx;
SELECT is(sql_without('weigh_costs', format('post.(tide_by_post:sort(hour):take(2)):filter(height > 0):sort(%s):take(2).id', key)) ~ 'OFFSET 0',
          sorted_last, reason)
FROM (VALUES ('hour:desc', true, 'leaders may all come last in another order'), ('hour', false, 'but not in their own')) cases (key, sorted_last, reason);

-- Windows over the partitions that have a row which passes.
SELECT unnest(ARRAY[ok(applies('narrow_partitions', query), query), unchanged(query, 'see all the rows of those')])
FROM unnest(ARRAY['n => sum(before(day).hour)', 'n => rank(hour, by => day), m => count(after(day))', 'n => count(around(day, spare_id))',
                  'n => count(around(day, post.zone))', 'n => count(before), m => count(after(day))',
                  'n => count(around(post_id)), m => count(after(day, post_id))']) fields,
     unnest(ARRAY['tide', 'post.tide_by_post:filter(id != 4)']) tides, format('%s:select(id, height, %s):filter(height > 2)', tides, fields) query;
SELECT unchanged(query, condition) FROM (VALUES
    ('tide:select(id, n => count(before(day))):filter(id > n * 3)', 'the test reads the table alone'),
    ('tide:filter(height > 0):select(height, n => count(before(day))):filter(6 / height < 3)', 'and cannot fail'),
    ('tide:select(id, n => count(before(day))):take(5):filter(id > 3)', 'nothing between them counts rows')) cases (query, condition);
SELECT ok(NOT applies('narrow_partitions', query), reason) FROM (VALUES
    ('tide:select(id, n => count(before(spare_id))):filter(id > 5)', 'a key that may be missing cannot be joined by'),
    ('tide:select(day, n => count(before(day))):filter(day > 1)', 'the server moves a test of the key')) cases (query, reason);

-- The rank of one row.
SELECT unnest(ARRAY[ok(applies('count_lone_ranks', format(query, 1)), query),
                    unchanged((SELECT format('append(%s)', string_agg(format(query, id), ', ')) FROM tide), 'with ties and missing keys')])
FROM unnest(ARRAY['rank(hour)', 'rank(hour:desc, height)', 'row_number(hour:desc)', 'row_number()', 'rank(height, by => spare_id)',
                  'row_number(spare_id, hour + 1, by => post_id)']) rank,
     unnest(ARRAY['tide', 'tide:filter(id != 3)', 'tide:sort(spare_id):reverse']) tides,
     format('%s:select(id, r => %s):filter(id = %%s)', tides, rank) query;
SELECT unchanged(format('buoy:select(id, r => rank(%s:desc)):filter(id = %s)', key, id), 'keys compare as their type has it')
FROM unnest('{a, b, c, d, e, f}'::text[]) key, generate_series(2, 3) id;
SELECT unchanged(query, condition) FROM (VALUES
    ('tide:select(id, r => dense_rank(hour)):filter(id = 3)', 'a dense rank is no count of rows'),
    ('tide:select(id, r => rank(post.code)):filter(id = 7)', 'the keys are the row''s own'),
    ('tide:select(id, s => sum(before.hour), r => count(before), t => max(before.hour)):filter(id = 3)', 'the window computes nothing else'),
    ('post:select(v => tide_by_post:select(id, r => rank(hour)):filter(id = 3))', 'and its flow is of one parent')) cases (query, condition);
SELECT ok(NOT applies('count_lone_ranks', 'tide:select(id, r => rank(hour)):filter(id > 3)'), 'many rows would take quadratic time');
SELECT unchanged('tide:filter(hour = max(home.swell.post.tide_by_post.hour)).id', 'and the link is the class''s own');

SELECT unnest(ARRAY[ok(applies('parents_for_firsts', query), query), unchanged(query, 'an extreme by an optional link')])
FROM unnest(ARRAY['tide:filter(hour = max(spare.tide_by_spare.hour)).id', 'tide:filter(hour = max(around(spare_id).hour)).id']) query;
SELECT unchanged('tide:filter(hour = max(home.tide:filter(exists(spare)).hour)).id', 'which depends on the parent');

-- The same, for children that a link gives.
SELECT unnest(ARRAY[ok(applies(pass, query), query), unchanged(query, 'in the order of their parents')])
FROM (VALUES ('parents_for_firsts', '%s:filter(row_number(hour:desc, by => post) <= 2).id'),
             ('parents_for_firsts', '%s:filter(hour = max(around(post).hour)).id'),
             ('parents_for_groups', '%s:sort(hour:desc):unique(post_id).id'), ('parents_for_groups', 'unique(%s.post).id')) forms (pass, form),
     unnest(ARRAY['post:filter(zone = 1).tide_by_post', 'post:sort(code):take(3).(tide_by_post:filter(id != 3)):filter(id != 9)']) tides,
     format(form, tides) query;
SELECT unchanged(format(form, tides), condition)
FROM unnest(ARRAY['%s:filter(row_number(by => post) = 1).id', '%s:group(post).count(tide_by_post)']) form, (VALUES
    ('tide.post.tide_by_post', 'no parent comes twice'),
    ('append(post, post).tide_by_post', 'in any way')) cases (tides, condition);
SELECT unchanged('post.tide_by_spare:filter(row_number(by => post) = 1).id', 'the link leads back to them');
SELECT unchanged('post.(tide_by_post:take(1)):group(k => post).k.id', 'and gives all that pass');
SELECT unchanged('team.stranger.ghost:group(team):select(team.id)', 'the parents are in their table');
SELECT unchanged('team.stranger.(ghost:group(team):select(team.id))', 'also where the parent is the input');
SELECT unnest(ARRAY[ok(applies('parents_for_firsts', query), query), unchanged(query, 'inputs that differ have different children')])
FROM unnest(ARRAY['post:select(t => tide_by_post:filter(row_number(hour, by => post) = 1).id)',
                  'team:select(g => player.goal:filter(row_number(by => player) = 1).id)']) query;
SELECT unchanged(format(query, 'tide_by_post:filter(row_number(by => post) = 1).id'), condition) FROM (VALUES
    ('tide.home.post:select(t => %s)', 'but no input may come twice'),
    ('swell.home.post:select(t => %s)', 'as a tie'),
    ('tide:select(t => home.post:select(u => %s))', 'nor again for an outer one'),
    ('tide:select(t => post.%s)', 'and the way to the parents goes down')) cases (query, condition);
CREATE TABLE pier (id int UNIQUE, code int NOT NULL);
CREATE TABLE old_pier () INHERITS (pier);
CREATE TABLE boat (id int PRIMARY KEY, pier_id int);
CREATE INDEX ON boat (pier_id);
INSERT INTO old_pier VALUES (1, 1);
INSERT INTO pier VALUES (2, 2);
INSERT INTO boat VALUES (1, 1), (2, 2);
ALTER TABLE boat ADD FOREIGN KEY (pier_id) REFERENCES pier (id) NOT VALID;
SELECT rabbit_declare('pier', 'PRIMARY KEY (code)');
SELECT unchanged(query, 'the link sees each row of the parents'' class')
FROM unnest(ARRAY['boat:filter(row_number(by => pier) = 1).id', 'unique(boat.pier).id', 'boat:unique(pier).id']) query;

-- The keys of a few members or children, read from their group or parent.
SELECT unnest(ARRAY[ok(applies('keys_from_owners', query), query), unchanged(query, 'they are the same there')])
FROM unnest(ARRAY['tide:unique(hour, day):select(id, hour, day)', 'tide:select(id, hour, spare):unique(hour, spare):select(id, hour, spare.code)',
                  'tide:group(spare):take(9).(tide:reverse:take(2)):select(id, spare_id)', 'ghost:group(team).ghost:select(team_id, team.size)',
                  'tide:unique(hour + 1, spare.zone):select(a => hour + 1, spare.zone)',
                  'post:select(t => tide_by_spare:first):select(t.spare.code, n => count(t.spare), m => t.spare.count(tide_by_post))',
                  'tide:select(t => spare.(tide_by_post:filter(hour = 7):first)):select(t.post.code)',
                  'team.(player:first.goal):select(id, player.team.name)', 'goal:unique(player.team):select(id, player.team_id)',
                  'post:let(n => zone).(tide_by_post:first):select(id, post_id, p => post:let(m => code).m)']) query;
SELECT matches(sql_without('weigh_costs', query), pattern, reason) FROM (VALUES
    ('player:unique(score).goal:filter(player.score = 5).id', '^(?!.*player_2)', 'they are known from a child too'),
    ('goal:unique(player.team):filter(player.team_id = 1).id', '^(?!.*player_2)', 'and by the column of a path''s last link')) cases (query, pattern, reason);
CREATE FUNCTION stray(goal) RETURNS player STABLE LANGUAGE sql AS $$ SELECT 99, 'stray', 1, 1, 1::bigint, 77, 1 $$;
CREATE TABLE berth (pier int, place int, PRIMARY KEY (pier, place));
CREATE TABLE yacht (id int PRIMARY KEY, pier int, place int, FOREIGN KEY (pier, place) REFERENCES berth);
INSERT INTO yacht VALUES (1, 1, NULL);
CREATE FUNCTION twin(team) RETURNS team STABLE LANGUAGE sql AS $$ SELECT 99, 'twin', $1.budget, 0 $$;
SELECT unchanged(query, condition) FROM (VALUES
    ('tide:rollup(day).(tide:first).day', 'a total has no key'),
    ('team:group(budget).(team:last).(budget::text)', 'equal values are the same'),
    ('team:select(id, r => record(budget)):group(r).(team:last).(r.budget::text)', 'also in a record'),
    ('team:group(twin).(team:last).twin.(budget::text)', 'or a row that a function made'),
    ('tide:select(id, p => post:let(n => zone + outer.id)):unique(p).p.n', 'the key keeps nothing'),
    ('grade.(exam:first).(grade_mark::text)', 'and in a parent'),
    ('tide:unique(row_number(by => post)):filter(id != 1):select(id, n => row_number(by => post))', 'the key does not read the flow'),
    ('tide:group(spare).(spare.tide_by_post:first):select(id, spare_id)', 'the rows are the members'),
    ('tide:group(day):select(day => day + 1, tide).(tide:first).day', 'of the group itself'),
    ('yacht:unique(berth).pier', 'a missing parent has no part of a key'),
    ('player.clone:unique(team).team_id', 'the members obey the key'),
    ('goal:unique(stray.team):select(stray.team_id)', 'as do the rows on a path'),
    ('player:unique(coach.team):select(id, coach.coach_id, coach.score)', 'the column is that of its link'),
    ('goal:unique(player.coach):select(id, player.coach.coach_id)', 'after the same path'),
    ('team.stranger.(ghost:first):select(team.id)', 'the parent is in its table'),
    ('pier.(boat:first):select(pier.id)', 'and the link sees it'),
    ('post.(tide_by_post:first):select(spare.id)', 'and is the one that leads back')) cases (query, condition);
CREATE TABLE raft (id int PRIMARY KEY, post_id int REFERENCES post);
CREATE TEMP TABLE made AS SELECT rabbit_view('first_raft', 'raft:unique(post):select(post_id)');
CREATE TABLE oar (id int PRIMARY KEY, raft_id int REFERENCES raft);
INSERT INTO made SELECT rabbit_view('first_oar', 'oar:unique(raft.post):select(raft.post_id)');
ALTER TABLE raft DROP CONSTRAINT raft_post_id_fkey;
INSERT INTO raft VALUES (1, 99);
INSERT INTO oar VALUES (1, 1);
SELECT is((SELECT post_id FROM first_oar), 99, 'a view does not rely on the key at the end of a path');
SELECT is((SELECT post_id FROM first_raft), 99, 'nor on any other');
INSERT INTO made SELECT rabbit_view('first_spare', 'post.(tide_by_spare:take(1))');
SELECT unchanged('first_spare.spare.id', 'and keeps the links of its columns');

-- The first members of the groups by an optional link.
SELECT unnest(ARRAY[ok(applies('split_orphans', query), query), unchanged(query, 'the group with no parent comes last')])
FROM unnest(ARRAY['tide:sort(hour:desc):unique(spare).id', 'tide:group(k => spare_id:desc):select(k, max(tide.hour))',
                  'tide:group(k => spare.code):filter(count(tide) > 1).(tide:take(2)).id', 'ghost:unique(team).id']) query;
CREATE TABLE drifter (id int PRIMARY KEY, post_id int);
CREATE INDEX ON drifter (post_id);
INSERT INTO drifter VALUES (1, 1), (2, 0);
ALTER TABLE drifter ADD FOREIGN KEY (post_id) REFERENCES post NOT VALID;
SELECT unchanged('drifter:filter(coalesce(post.zone, 1) > 0):unique(post_id).id', 'it is the only one that has no parent');
SELECT unchanged('tide:group(spare):select(n => count(before), t => tide:first.id)', 'no field reads the flow');
SELECT ok(NOT applies('split_orphans', 'tide:group(spare).count(tide)'), 'and only a few members are wanted');

-- A page of the groups by an optional link.
CREATE INDEX ON team (size);
SELECT unnest(ARRAY[ok(applies('split_orphans', query), query), unchanged(query, 'it has the group with no parent, in its place')])
FROM unnest(ARRAY['player', 'ghost']) class,
     unnest(ARRAY['%s:group(team):take(9)', '%s:group(team:desc):skip(1):take(3)', '%s:group(team):sort(team.size:desc):take(9)',
                  '%1$s:sort(id:desc):group(team):select(team.size, %1$s):sort(size, count(%1$s)):take(9)']) page,
     concat(format(page, class)) query
WHERE (class, page ~ 'sort') <> ('player', false);
SELECT unchanged('player:group(team):select(n => count(player), team):sort(n):take(3)', 'the order is by the key');
SELECT unchanged('player:group(team):sort(coalesce(team.size, 1)):take(3)', 'and is missing where that is');
SELECT unchanged('ghost:group(team):reverse:take(1)', 'and is not reversed');
SELECT unchanged('ghost:group(team):select(n => count(before)):take(2)', 'no step reads the flow');
SELECT unchanged('player:group(team):sort(team.size, -count(around(count(player)))):take(9)', 'nor does the sort');
SELECT unchanged('ghost:group(team):let(n => count(ghost) + N):take(2).n:given(N => 1)', 'no value is kept');
SELECT unchanged('ghost:group(team):select(g => ghost:let(n => id + outer.count(ghost))):take(2).g.n', 'in a field either');
SELECT ok(NOT applies('split_orphans', query), reason) FROM (VALUES
    ('ghost:group(team):select(a => 1 / team.size):take(1)', 'no step can fail'),
    ('ghost:group(team):sort(team.budget):take(1)', 'an index may have the order'),
    ('player:group(team):take(1)', 'that the children''s own index lacks'),
    ('ghost:filter(exists(team)):group(team):take(1)', 'and a child may have no parent')) AS unsplit (query, reason);

-- The first parents by an aggregate of their children. Only the SQL that Rabbit runs is split, so its plan must tell.
CREATE TABLE purse (id int PRIMARY KEY, cap int NOT NULL);
CREATE TABLE coin (id int PRIMARY KEY, worth int, weight float8 NOT NULL, purse_id int REFERENCES purse);
INSERT INTO purse SELECT n, 10 - n FROM generate_series(1, 8) n;
INSERT INTO coin VALUES
    (1, 5, 1, 7), (2, -3, 2, 2), (3, 0, 3, 4), (4, NULL, 4, 3), (5, 2, 5, 6), (6, 3, 6, 6), (7, 1, 7, NULL), (8, 9, 8, NULL);
CREATE FUNCTION splits(query text) RETURNS boolean LANGUAGE sql SET rabbit.disabled_passes = 'weigh_costs'
    RETURN EXISTS (SELECT FROM rabbit_explain(query) line WHERE line ~ 'Append');
SELECT unnest(ARRAY[ok(splits(query), query), unchanged(query, 'it has the parents with no children, in their places')])
FROM unnest(ARRAY['count(coin):desc', 'sum(coin.worth):desc', 'sum(coin.worth):desc, id:desc', 'count(coin):desc, cap',
                  'max(coin.worth)', 'max(coin.worth):desc', 'mean(coin.weight):desc', 'count(coin):desc, min(coin.worth)',
                  'coalesce(max(coin.worth), 4):desc']) keys,
     unnest(ARRAY['take(1)', 'skip(1):take(4)', 'take(9)']) page, format('purse:sort(%s):%s.id', keys, page) query;
SELECT unchanged('purse:sort(count(coin)):take(4).id', 'a default comes after the rows that beat it');
SELECT unchanged('purse:sort(max(coin.worth)):reverse:take(5).id', 'and so does a missing key');
SELECT unchanged('purse:sort((max(coin.id) > 3):desc):take(3).id', 'a test may be the key');
SELECT unchanged('purse:filter(id != 6):sort((60 ÷ (count(coin) - 2)):desc):take(3).id', 'the key cannot fail');
SELECT ok(NOT splits(query), reason) FROM (VALUES
    ('purse:filter(id != 6 & 60 ÷ (count(coin) - 2) < 0):sort(count(coin):desc):take(3).id', 'nor can a condition'),
    ('purse:sort(if(max(coin.weight) > 2, 1, 0):desc):take(3).id', 'a floating-point aggregate may differ when it is read again'),
    ('purse:sort((max(coin.worth) > cap):desc):take(3).id', 'the key reads nothing else'),
    ('team:sort(coalesce(max(player.nick), "m"):desc):take(3).id', 'a default is a number, which has one order'),
    ('purse:sort(cap):take(5):sort(count(coin):desc):take(3).id', 'the parents are a plain join')) AS unsplit (query, reason);
SELECT ok(NOT applies('split_childless', 'purse:sort(count(coin):desc):take(3).id'), 'SQL that is shown stays whole');

-- A later part of an append is read only if the earlier ones are too short.
SELECT unchanged('append(player.score, goal.minute):take(9)', 'the first parts give the first rows');
SELECT unchanged('append(player.score, goal.minute):filter(here > 5):skip(2):take(3)', 'that pass');
SELECT unchanged('append(player.score, goal.minute):reverse:take(3)', 'unless the order is reversed');
SELECT unchanged('append(player.score, goal.minute):sort(here:desc):take(3)', 'or is by something else');
SELECT unchanged('append(player:select(k => 2::bigint), goal:select(k => 1::bigint)):sort(k):take(3)', 'such as other constants');

-- Searching the second side of a set operation.
SELECT unchanged(format(query, operation), format(query, operation))
FROM unnest(ARRAY['%s(player.lives, team.size)', '%s(team, player:filter(score > 5).team).id', '%s(team.budget, [1])',
                  'team.count(%s(player.score, home.goal.minute))']) query, unnest(ARRAY['intersect', 'except']) operation;
SELECT unchanged('player.count(except(append(-1, score), before.score))', 'a side can read the flow');
SELECT ok(NOT applies('search_sets', 'player.count(except(append(-1, score), before.score))'), 'which is then not searched for each value');
SELECT ok(NOT applies('search_sets', 'except(player:select(lives), team:select(lives => size))'), 'and no part of a value can be missing');

SELECT matches(rabbit_sql('if(exists(ghost), player.score, goal.minute):sort:take(3)'), 'LIMIT 3.*UNION ALL', 'the branches of an if are limited too');
SELECT unchanged('if(exists(ghost), player.score, player.(1 / score)):sort:take(3)', 'and the other still does not fail');

-- Steps that make no difference.
SELECT unnest(ARRAY[ok(applies('drop_idle_steps', query), query), unchanged(query, 'the step is idle')])
FROM unnest(ARRAY['team.exists(player:sort(score):first)', 'team.exists(unique(player.lives):reverse)', 'team.exists(player:group(lives))',
                  'team.exists(max(player.lives))', 'player.exists(connect(coach))', 'team.min(unique(player.score))',
                  'team.count(unique(player))', 'team.count(player:unique(lives))', 'team.exists(player:unique(lives))',
                  'unique(player:filter(score > 0)).id']) query;
SELECT unchanged('team.exists(player:rollup(lives))', 'a total exists with no members');
SELECT unchanged('team.count(player:filter(score > 99):rollup(lives).first(player))', 'and then has no first one');
SELECT unchanged('team.count(player:group(lives).first(lives))', 'a key can be missing');
SELECT unchanged('team.count(player:group(lives).first(player:skip(1)))', 'a group can have one member');
SELECT unchanged('team.sum(player.score:unique(here % 2))', 'a sum reads the first members');
SELECT unchanged('team.exists(sum(player.lives))', 'and so does a sum');
CREATE FUNCTION no_number(bit) RETURNS numeric IMMUTABLE LANGUAGE sql RETURN NULL::numeric;
CREATE CAST (bit AS numeric) WITH FUNCTION no_number AS IMPLICIT;
SELECT unchanged('exists(max(player.(score::bit(4))))', 'a conversion can lose the values');
DROP CAST (bit AS numeric);
SELECT unchanged('team.exists(player:skip(1))', 'skip can leave nothing');
SELECT unchanged('player.exists(connect(previous))', 'the step of a walk has a flow of its own');
SELECT unchanged('team.sum(unique(player.score))', 'a sum sees repeats');
SELECT unchanged('count(unique(player.team))', 'a path can repeat rows');
CREATE TABLE tally (n int);
INSERT INTO tally VALUES (1), (1);
SELECT unchanged('count(unique(tally))', 'and so can a class with no key');
CREATE TABLE kit (id int PRIMARY KEY);
CREATE TABLE old_kit () INHERITS (kit);
INSERT INTO kit VALUES (1);
INSERT INTO old_kit VALUES (1);
SELECT unchanged('count(unique(kit))', 'or with inheritance children');

SELECT matches(rabbit_sql('team:filter(not (exists(player) | exists(ghost))).id'), 'NOT EXISTS.*AND NOT EXISTS', 'neither of two searches is two anti-joins');
SELECT unchanged('player:filter(not (score * 2 * 3 * 4 * 5 * 6 = 0 | 1 ÷ score > 0)).id', 'and the first keeps the second from failing');

-- Testing a group's key first.
SELECT unchanged('player:group(team):filter(coalesce(team.size, 2) = 2).count(player)', 'a missing key can pass');
SELECT unchanged('player:group(team):filter(team.size <= count(player)).count(player)', 'the test reads only keys');
SELECT unnest(ARRAY[ok(applies('test_keys_first', query), query), unchanged(query, 'a test that drops the totals is repeated under them')])
FROM unnest(ARRAY['score = 5', 'score in (5, 7)', 'score = 5 | score = 0', 'not (score < 6)', 'team.size = 2', 'team.size < score']) test,
     format('player:cube(team, score):filter(%s):select(team.id, score, n => count(player))', test) query;
SELECT unchanged(format('player:rollup(team, score):%s:select(team.id, score, n => count(player))', steps), condition) FROM (VALUES
    ('filter(not exists(team.size))', 'no total passes'),
    ('filter(coalesce(score, 5) = 5)', 'over any key that it reads'),
    ('filter(coalesce(score, 5) > team.size)', 'whatever it finds by another'),
    ('filter(team.size = 2 | score = 5)', 'in any arm'),
    ('filter(if(exists(team), team, home.team:first).size = 2)', 'nor finds a row without its key'),
    ('filter(9 ÷ count(player) > 0):filter(score = 99 | score = 98):append(home.player:rollup(team, score))', 'nothing fails on a total first')
    ) cases (steps, condition);
SELECT is(applies('test_keys_first', format('player:group(team, k => %s):filter(team.size > %s).count(player)', key, bound)), moved, reason)
FROM (VALUES ('score', 'k', true, 'it may read any key'), ('score', '9 ÷ k', false, 'but must not fail'),
             ('9 ÷ score', 'k', false, 'nor must that key'), ('if(id = 1, 1.0, 1.00)', 'k', false, 'whose equal values are identical')
     ) cases (key, bound, moved, reason);
SELECT unchanged('player:group(team):select(team, n => count(before)):filter(team.size = 2).n', 'and no flow is shortened');
SELECT unchanged('player:select(team, a => count(before(team)), b => count(before(team, score))):filter(team.size = 2)', 'windows have keys too');
SELECT unchanged('player:select(team, a => count(before(score)), b => count(before(team))):filter(team.size = 2)', 'but each must have this one');
SELECT unnest(ARRAY[ok(applies('test_keys_first', query), query), unchanged(query, 'a row that was joined for its key is tested first')])
FROM format('ghost:select(team, n => count(before(team))):filter(%s).n', 'coalesce(team.size, 0) < 2') query;
INSERT INTO berth VALUES (1, 1), (1, 2);
SELECT unchanged(query, condition) FROM (VALUES
    ('berth:select(place, n => count(before(pier))):filter(place = 2).n', 'if the whole of the key divides the flow'),
    ('swell:select(hour, n => count(around(post_id))):filter(hour = 5).n', 'and it has a key'),
    ('post.(home.berth:select(place, n => count(around(pier, C))):filter(place = 2).n:given(C => code))', 'of its own')) cases (query, condition);

-- Leaving the server free to run a subquery for each row of a joined table.
SELECT is(sql_without('weigh_costs, pull_up, push_down, sink_subqueries, measure_from_roots', query) ~ 'CROSS JOIN LATERAL', movable, reason) FROM (VALUES
    ('goal.player.count(connect(coach))', true, 'an aggregate'), ('goal:select(player.connect(coach):last.nick)', true, 'or the first row'),
    ('goal.player.sum(connect(coach).(9 ÷ score))', false, 'that cannot fail'),
    ('goal.count(player.goal)', false, 'and reads another table than the first'),
    ('player:select(n => coach.count(connect(coach)))', false, 'which is not optional')) cases (query, movable, reason);
SELECT unchanged('goal:select(id, player.connect(coach):last.nick)', 'a row stays if it has no first');

-- Aggregating before a join.
SELECT unchanged('team.mean(player.goal.minute)', 'the aggregate can be combined');
ALTER TABLE goal ADD speed float8;
SELECT is(ARRAY[applies('aggregate_early', format('team.sum(player.goal.%s)', attribute)),
                sql_without('aggregate_early', format('player.sum(around:filter(id > outer.id).goal.%s)', attribute)) ~ 'RANGE|GROUPS'],
          ARRAY[exact, exact], 'exactly, before a join or in a frame')
FROM (VALUES ('minute', true), ('speed', false)) cases (attribute, exact);
ALTER TABLE goal DROP speed;
SELECT unchanged('team.sum(player.goal.count(before))', 'and the steps do not read the flow');
SELECT unchanged('team:select(count(player.goal), max(player.goal.minute))', 'a parent may have no children');
SELECT unchanged('player:group(score).(mean(player.goal.minute)::text)', 'a mean keeps its digits, and is missing for nothing');
SELECT unchanged('player:group(score).median(player.goal.minute)', 'a median has no parts');
SELECT unchanged('record(m => team:sort(budget):first.budget)',
                 'the first of equal keys is not any of them');
SELECT unchanged('team:select(m => player:sort(score):first.id)', 'the key is what is read');
SELECT unchanged('player.connect(connect(clone)).nick', 'a walk starts at its input only among stored rows');

-- The other rows of a class or a parent, as a window.
CREATE TABLE side (id int PRIMARY KEY);
CREATE TABLE usher (id int PRIMARY KEY, side_id int REFERENCES side, rival_id int REFERENCES side);
INSERT INTO side VALUES (1), (2);
INSERT INTO usher VALUES (1, 1, 2), (2, 1, 1), (3, 2, 1), (4, NULL, 1), (5, NULL, 2);
SELECT unchanged(query, condition) FROM (VALUES
    ('player:filter(id > 2).count(home.player:filter(id < outer.id))', 'the window sees the rows that are filtered out'),
    ('player:take(5).count(home.player:filter(id > outer.id))', 'or cut off'),
    ('player:select(n => coach.count(home.player:filter(id < outer.id)))', 'the inputs are not reached from the class'),
    ('player:filter(id > 2):select(t => team.size).count(home.player:filter(id < outer.t))', 'nor made into records'),
    ('player:filter(id > 2).(count(home.player:filter(id < T)):given(T => team.size))', 'a parameter is read where it is known'),
    ('player:filter(id < 3).count(team.player:filter(10 ÷ score <= 10 ÷ outer.score))', 'a key cannot fail'),
    ('team:select(n => ghost.count(home.ghost:filter(id >= outer.id).team))', 'the others need not have a parent because this row has'),
    ('goal.count(home.player:filter(id < outer.id))', 'and are of that class'),
    ('usher.count(side.usher_by_side:filter(id <= outer.id))', 'rows without a parent have no peers'),
    ('usher.count(side.usher_by_rival:filter(id <= outer.id))', 'the way down is the way up'),
    ('player.count(coach.goal:filter(id <= outer.id))', 'to the same class')) cases (query, condition);
CREATE TABLE young_usher () INHERITS (usher);
INSERT INTO young_usher VALUES (0, 1, 1);
SELECT unchanged('usher.count(side.usher_by_side:filter(id <= outer.id))', 'with an inheritance child too');

SELECT unchanged('player:filter(score > 0):select(count(goal).(1), exists(goal)).connect(here)', 'a chain repeats the test of a count');

-- The first rows.
SELECT unchanged(format('player:sort(coach.id%s, id):take(7).id', direction), 'rows without the link come last') FROM unnest('{"", :desc}'::text[]) direction;
SELECT unchanged('append(player.id, goal.id):sort:skip(3):take(2)', 'a branch also gives the rows that are skipped');
SELECT unchanged('append(player.id, goal.id):filter(here > 3):sort:take(2)', 'and is filtered first');
SELECT unchanged('append(player, player.coach):filter(count(goal) = 0):sort(id):take(2).id',
                 'by all that filters the union');
SELECT unchanged('match:sort(day:desc):take(8).id', 'missing keys come last');
SELECT unchanged('match:sort(day:desc):take(2).id', 'unless a condition has dropped them');
SELECT unchanged(format('match:filter(%s):sort(day:desc):take(2).id', test), 'which this does not: ' || test)
FROM unnest(ARRAY['day < "2024-03-31" | id = 5', 'id > 2 | id = 2 & day > "2024-01-01"']) test;
SELECT unchanged('match:sort(day:desc):reverse:take(2).id', 'in reverse they come first');
SELECT unchanged('match:sort(spot <-> point(0, 0)):take(3).id', 'ties for the last place are kept');

-- Without these conditions the answer would be right, but slower or more likely to fail.
SET LOCAL rabbit.disabled_passes = 'weigh_costs, push_down';
SELECT doesnt_match(rabbit_sql(query), 'GROUP BY', 'nothing is pulled up that stays correlated: ' || query) FROM unnest(ARRAY[
    'player.(count(home.goal:filter(minute + S = S * 3)):given(S => score))',
    'player.(sum(goal.count(home.team:filter(id < S))):given(S => score))',
    'player.(sum(goal.(minute * S)):given(S => score))',
    'player.(count(connect(player_by_coach):filter(id = S)):given(S => score))']) query;
SELECT matches(rabbit_sql('team.(player.N:given(N => size)):filter(factorial(here) > 1)'), 'JOIN.*factorial.*WHERE',
               'a condition that can fail stays above a join');
SELECT matches(rabbit_sql('player:filter(count(goal) > 1):filter(factorial(score) > 1).id'), 'count > 1.*factorial', 'and a filter');
SELECT matches(rabbit_sql('if(now() < "2000-01-01", sum(player.score), 0)'), 'THEN.*SELECT', 'a constant in a branch waits');
SELECT matches(rabbit_sql('player.((count(home.goal:filter(minute = S)) + count(home.goal)):given(S => score))'),
               'GROUP BY goal\w*.minute', 'a correlated filter is not widened');
SELECT doesnt_match(rabbit_sql('player.(any(connect(coach).score = S):given(S => score))'), 'coach_id = walk',
                    'a walk backward has one goal');

-- Carrying a known key under a limit.
SELECT unchanged('team:filter(1 = id).(player:take(2)).id', 'the value takes the key''s place on either side');
SELECT unchanged('team:filter(id > 1).(home.player:filter(score > T):take(9):given(T => id)).id', 'the fact is an equality');
SELECT unchanged('team:filter(id = 2).(home.player:filter(score > T):take(9):given(T => id)).id', 'and so is the condition');
SELECT unchanged('team:filter(name = "RED").(home.player:filter(nick = N):take(9):given(N => name)).id',
                 'both are under one collation');
SELECT doesnt_match(rabbit_sql('team:filter(id = size).(player:take(2)).id'), 'team_id = team.size', 'the value reads no row');
SELECT doesnt_match(rabbit_sql('team:filter(id = 1 ÷ 0).(player:take(2)).id'), 'team_id = [^t]', 'and cannot fail');
SELECT doesnt_match(rabbit_sql('team:filter(id = 1).count(player)'), 'team_id = 1', 'without a limit it would gain little');

-- A test of an extreme as a condition on its rows.
SELECT unchanged(format('team:filter(%s).id', test), test) FROM unnest(ARRAY[
    'max(player.score) > 5', 'max(player.score) < 6', '6 > max(player.score)', '6 < max(player.score)', 'min(player.score) > 4 + 1 - 1',
    'min(player.score) < 6', 'min(player.id) > 1', 'max(player.id) = 2 | id = 2', 'min(player.id) = 3', 'sum(player.score) > 8',
    'max(player.score) > id * 2', 'max(player.nick) > collate("r", "und-x-icu")']) test;
SELECT unchanged('team:select(m => max(player.score), n => count(player)):filter(m > 5)', 'no other aggregate shares the rows');
SELECT unchanged('team:select(m => max(player.score)):select(m, all => sum(around.m)):filter(m > 5)', 'no window comes between');
SELECT unchanged('player:group(team_id):select(m => max(player.score)):skip(1):filter(m > 5)', 'nor a limit');

-- An extreme as a first row.
SELECT unchanged('max(player:filter(coach.score > 0).team_id)', 'the first row has a value');
SELECT unchanged('min(player:filter(team.budget > 0).id)', 'and is at the right end');
SELECT unchanged('sum(player:filter(team.budget > 0).id)', 'the aggregate is an extreme');
SELECT unchanged('player:filter(team.budget > 0):group(score).max(player.id)', 'and has no keys');
SELECT unchanged('record(max(player:filter(team.budget > 0).id), count(player:filter(team.budget > 0)))', 'and is alone');
SELECT unchanged('team.max(append(player.lives, player.goal.minute))', 'each branch of a union gives its first row');
SET LOCAL rabbit.disabled_passes = 'weigh_costs, pull_up, push_down';
SELECT doesnt_match(rabbit_sql(query), 'LIMIT', condition) FROM (VALUES
    ('max(player:filter(score > 0).id)', 'the server needs no help with one table'),
    ('max(player:filter(team.budget > 0).score)', 'an index leads with the column'),
    ('team.max(player.goal.id)', 'it is not run for each row')) cases (query, condition);
SELECT matches(rabbit_sql('team.max(append(player.lives, player.goal.minute))'), 'LIMIT 1.*UNION ALL', 'unless over a union');
RESET rabbit.disabled_passes;

-- Totals of subtotals.
SELECT unchanged('player:cube(team_id, score):select(n => count(player), mean(player.lives), sum(player.level), max(player.nick))',
                 'totals are made of subtotals, and a mean of sums and counts');
SELECT unchanged('player:rollup(score).mean(player:filter(id > 2).(level * 1.5))', 'each of the same rows');
SELECT unchanged('player:filter(id < 0):rollup(score).count(player)', 'no subtotals have a count of 0');
SELECT unchanged('player:rollup(team_id).count(unique(player.score))', 'distinct counts do not add up');
SELECT unchanged('player:rollup(team_id).median(player.score)', 'nor do medians');
SELECT unchanged(format('player:rollup(score).sum(player.(if(id = 1, 1e20, id = 3, -1e20, id)::%s))', type), 'nor sums of ' || type)
FROM unnest(ARRAY['float4', 'float8']) type;

-- Rounding a mean: that of the scores is 5.4, and that of the ids 4.
SELECT unchanged(format(comparison, value, operator), format(comparison, value, operator))
FROM unnest(ARRAY['player:filter(%1$s %2$s mean(around.%1$s)).id', 'player:filter(mean(around.%1$s) %2$s %1$s).id']) comparison,
     unnest(ARRAY['id', 'score', '(score + 1 - id ÷ 7 * 4)', '(-score)', 'level']) value,
     unnest(ARRAY['<', '<=', '>', '>=']) operator;
SELECT unchanged('count(player:filter(score = mean(around.score)))', 'no integer equals a mean that is not one');
SELECT unchanged('player:filter(score < mean(around.(score * 1e30))).id', 'the mean is of integers');
SELECT unchanged('player:filter(score + 0.2 > mean(around.score)).id', 'and is compared with one');
SELECT unchanged('player:filter(id > mean(around:filter(id < 4).id)).id', 'the rounded mean is of the same rows');
SELECT unchanged('player:filter(id > mean(around(score).id)).id', 'and is not a window''s');

-- A view outlives a key.
SELECT rabbit_view('teams_played_for', 'player.team.id'), rabbit_view('team_players', 'team.player.id'),
       rabbit_view('pupils', 'player.connect(player_by_coach).id'),
       rabbit_view('third_goal', 'goal:select(id, n => row_number(minute)):filter(id = 3)');
ALTER TABLE player DROP CONSTRAINT player_team_id_fkey;
UPDATE player SET team_id = 99 WHERE id > 1;
SELECT results_eq('TABLE teams_played_for', 'VALUES (1)', 'a view fetches the row that a key refers to');
SELECT results_eq('TABLE team_players', 'VALUES (1)', 'and keeps an idle parent');
SELECT doesnt_match(pg_get_viewdef('pupils'), 'UNION ALL', 'and remembers where a walk has been');
SELECT matches(pg_get_viewdef('third_goal'), 'row_number', 'and numbers rows that may come to tie');

SELECT * FROM finish();
ROLLBACK;
