-- For each condition of a rewrite, a query that would come out wrong without it.
BEGIN;
SELECT no_plan();

CREATE COLLATION any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
CREATE TABLE team (id int PRIMARY KEY, name text COLLATE any_case NOT NULL, budget numeric NOT NULL, size int);
CREATE TABLE player (
    id int PRIMARY KEY, nick text NOT NULL, score int NOT NULL, lives int, level bigint NOT NULL,
    team_id int REFERENCES team, coach_id int REFERENCES player);
CREATE TABLE goal (id int PRIMARY KEY, minute int NOT NULL, player_id int NOT NULL REFERENCES player);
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

CREATE FUNCTION clone(player) RETURNS SETOF player STABLE LANGUAGE sql AS
    $$ SELECT $1.id + 100, 'clone', 1, 1, 1::bigint, 77, 1 WHERE $1.id < 100 $$;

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
    SELECT is(array_agg(DISTINCT outputs(query, disabled)), ARRAY[substring(outputs(query, 'off'), '^\[.*')], condition)
    FROM unnest(ARRAY['', 'weigh_costs', 'weigh_costs, pull_up', 'weigh_costs, pull_up, push_down']) disabled $$;

-- Pulling a correlation up.
SELECT unchanged('player.(count(home.goal:filter(minute < S)):given(S => score * 2))', 'the correlation is an equality');
SELECT unchanged('team.(count(home.player:filter(nick = N)):given(N => name))', 'under the collation that groups');
SELECT unchanged('player.(count(home.goal:filter(minute + S = S * 3)):given(S => score))', 'one side is all inner');
SELECT unchanged('player.(count(home.goal:filter(minute = id * S)):given(S => score))', 'and the other all outer');
SELECT unchanged('player.count(goal:rollup(minute))', 'a rollup has a row for a parent with no children');
SELECT unchanged('player.count(connect(player_by_coach))', 'the correlation is not inside a recursion');
SELECT unchanged('player.(sum(goal.count(home.team:filter(id < S))):given(S => score))', 'nor inside a subquery');
SELECT unchanged('player.(sum(goal.(minute * S)):given(S => score))', 'nor in a result');
SELECT unchanged('player.(exists(home.goal:filter(S > 5):take(1)):given(S => score))', 'there is a key to join by');
SELECT unchanged('player:filter(id < 5).sum(goal.(60 ÷ minute))', 'unwanted results cannot fail');
SELECT unchanged('player.if(id < 5, count(goal:filter(60 ÷ minute > 3)), 0)', 'nor can the conditions of a branch');

-- Pushing the left rows down.
SELECT unchanged('team.(max(home.player:filter(id < 2).(B::text)):given(B => budget))', '1.0 and 1.00 are two inputs');
SELECT unchanged('team.(count(home.player:filter(coalesce(S, 9) > id)):given(S => size))', 'a missing input has rows');
SELECT unchanged('team.(count(home.player:filter(id < S):rollup(score)):given(S => size))', 'or a total');
SELECT unchanged('player.(count(home.goal:filter(minute > S)):given(S => score))', 'repeated inputs are made distinct');
SELECT unchanged('team.player.count(before.goal:sort(minute):take(2))', 'a flow across parents needs them numbered');
SELECT unchanged('team.(home.player:filter(id < 4).(before:sort(score):take(2).id))', 'and is not the same for each');
SELECT unchanged('player.connect(player_by_coach:filter(sum(goal.minute) < 50)).id', 'a frontier is read once');
SELECT unchanged('player.if(score != 0, count(home.goal:filter(minute > 10 ÷ S)):given(S => score), 0)',
                 'a branch keeps its conditions from other rows');

-- Sinking.
SELECT unchanged('team.player:select(id, n => count(before)):filter(id > 2).n', 'a filter stays above a window');
SELECT unchanged('team.(player:select(id, n => count(before)):filter(id > 0)):filter(id != 1).n', 'and a flow that crosses');
SELECT unchanged('player.goal:filter(minute > 0):filter(factorial(minute - 1) > 0).id', 'what can fail stays above filters');
SELECT unchanged('team:define(s => size).(player:given(S => size):select(id)):take(3).id', 'a limit stays above a plural step');
SELECT unchanged('team:filter(sum(player.score) >= 0).player:sort(team_id):take(2).id', 'which would multiply its rows');
SELECT unchanged('player.goal.(sum(home.team.(100 ÷ S)):given(S => player.score))', 'a subquery that can fail stays');
SELECT unchanged('team.player.sum(team.player.(6 ÷ (team.size + 0 * id)))', 'for a parent may have no child');

-- Keys.
SELECT unchanged('team.ghost.id', 'an unproven key has orphans');
SELECT unchanged('ghost.team.id', 'which refer to nothing');
SELECT unchanged('team.player.id', 'a missing reference has no parent');
SELECT unchanged('team:filter(size = 2).player.id', 'a parent that is read is not idle');
SELECT unchanged('exam.grade.mark', 'a key stands for its row only if equal keys are identical');
SELECT unchanged('grade.exam:select(id, g => grade.mark)', 'in either direction');
SELECT unchanged('player.clone:select(id, team => team.id)', 'and if the row was stored');
SELECT unchanged('player:rollup(here).here.nick', 'a total has no row to carry columns from');
SELECT unchanged('goal:filter(player.score > 0):group(player:filter(score > 5)):select(player.id, count(goal))',
                 'a key that may be absent is not its joined row');

-- Defaults.
SELECT unchanged('player:filter(sum(goal.minute) < 6).id', 'the default passes the test');
SELECT unchanged('team:filter(player:first.coalesce(lives, 7) < 5).id', 'the default is not under an outer join');

-- DISTINCT aggregates.
SELECT unchanged('player:group(team).(count(unique(player.score)) * 10 + count(unique(player.lives)))', 'one argument');
SELECT unchanged('player:group(team_id = 2).(count(unique(player.score)) + mean(player.id))', 'aggregates that combine');
SELECT unchanged('player:rollup(team_id).count(unique(player.score))', 'no totals');
SELECT unchanged('player:group(score).count(unique(player:select(team_id, lives)))', 'a value of one piece');

-- Windows.
SELECT unchanged('player.sum(before.score)', 'a running sum is no join');
SELECT unchanged('player.rank(score)', 'nor is a rank');
SELECT unchanged('player.count(around(lives))', 'a missing key matches no join');
SELECT unchanged('team.(player.sum(around.score):frame)', 'a correlated window is not shared');
SELECT unchanged('player.(count(around:filter(score > S)):given(S => score))', 'each row asks the same question');
SELECT unchanged('player.count(unique(before:reverse:take(2).score))', 'a value leaves a moving frame');
SELECT unchanged('player.percentile_disc(before.score, 0.5)', 'an ordered-set aggregate has no window');
SELECT unchanged('player.string_agg(before:sort(nick).nick, ",")', 'steps keep the order');
SELECT unchanged('player.string_agg(before.nick, nick)', 'operands are the same for all rows');
SELECT unchanged('player.sum(before:take(2).score)', 'a frame is counted from the current row');
SELECT unchanged('player.sum(after:take(id).score)', 'and has one length');

-- Constants.
SELECT unchanged('if(count(team) > 9, sum(player.(1 ÷ score)), 0)', 'a constant in a branch waits');
SELECT unchanged('coalesce(player:filter(id > 99):first.id, -1)', 'one that may have no row is not joined');
SELECT unchanged('record(a => max(player.score), b => count(goal:filter(minute > max(home.player.score))))',
                 'nor is one that another reads');

-- Sort keys.
SELECT unchanged('player:sort(score, lives).id', 'the minor key is never missing');
SELECT unchanged('player:sort(lives, id:desc).id', 'it still breaks ties where the major one is');
SELECT unchanged('player:sort(score, level).id', 'both are of 32 bits');

-- Sharing an aggregate's rows.
SELECT unchanged('player:filter(count(goal) > 0):filter(id < 5).sum(goal.(60 ÷ minute))', 'no parent has been filtered out');
SELECT unchanged('player:group(id):take(3).sum(player.(35 ÷ score))', 'or cut off');
SELECT unchanged('player:group(id).if(id != 4, sum(player.(35 ÷ score)), 0)', 'or is in another branch');
SELECT unchanged('player:group(score).(sum(player.(id * S)):given(S => count(player)))', 'the steps read no later parameter');
SELECT unchanged('player:group(score).string_agg(player.nick, count(player)::text)', 'nor do the operands');
SELECT unchanged('player.(count(goal) * 10 + coach.count(goal))', 'the input is the same');
SELECT unchanged('record(a => count(home.goal:filter(minute > M)):given(M => 5), b => count(home.goal:filter(minute > M)):given(M => 10))',
                 'and so are the parameters');
SELECT unchanged('count(player) * 10 + count(player:filter(score = max(home.player.score)))', 'a constant does not read itself');
SELECT unchanged('record(a => sum(player:filter(score > 0).(35 ÷ score + coach.score)), b => count(player))',
                 'a widened scan computes nothing for the rows that it adds');
SELECT unchanged('record(a => sum(player:filter(score > 0).(sum(home.team.(35 ÷ S)):given(S => score))), b => count(player))',
                 'and runs no subquery for them');
SELECT unchanged('team.mean(before.player.score)', 'a mean of means is not the mean');
SELECT unchanged('team.string_agg(before.player.nick, "")', 'nor do all aggregates combine');

-- Walks.
SELECT unchanged('player:filter(id = 1).connect(team.player).id', 'only a walk down stops at its start');
SELECT unchanged('player.any(connect(clone).nick = "clone")', 'a walk backward follows links');
SELECT unchanged('player.clone.any(connect(coach).id = 1)', 'from a stored row');
SELECT unchanged('player.(any(connect(coach).score = S):given(S => score))', 'to one goal');
SELECT unchanged('player.if(id = 2, any(connect(coach).(5 ÷ score = 1)), false)', 'whose test cannot fail in a branch');
SELECT unchanged('player.count(connect(player_by_coach))', 'a depth is measured along a step that is not plural');

SELECT * FROM finish();
ROLLBACK;
