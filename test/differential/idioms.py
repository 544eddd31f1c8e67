"""Queries in the idioms that have a rewrite of their own, and just outside them.

Each is text with holes. The grammar would hardly ever write the same key on both sides of a comparison.
"""

from collections.abc import Callable
from dataclasses import replace
from random import Random

from .schemas import FOREIGN_KEYS, ForeignKey
from .syntax import COMPARISONS, Node, call, literal, parse

FILLERS = dict.fromkeys(("count", "exists", "sum", "mean", "max", "min", "median", "unique", "first"), 1) | {
    "any": True, "all": False}


class Idioms:
    def __init__(self, random: Random) -> None:
        self.random = random

    def pick(self, *options: str) -> str:
        return self.random.choice(options)

    def query(self) -> Node:
        makers: list[Callable[[], str]] = [
            self.near_rows, self.near_rows, self.near_rows, self.sightings, self.counted, self.either, self.keyset,
            self.feed, self.first_rows, self.extreme, self.groups_by_parent, self.nested_walk, self.walk_after_step,
            self.elements, self.through_key, self.first_of_each, self.statistics, self.hierarchy,
            self.totals, self.beside_mean, self.one_parent, self.joined_extreme, self.calendar, self.down_and_up,
            self.far_total, self.some_partitions, self.others, self.page_of_groups, self.two_sets,
            self.idle_steps, self.either_page, self.rank_bound, self.distinct_records, self.numbered_period,
            self.first_parents, self.first_children, self.keys_of_firsts, self.tested_leaders, self.lone_rank,
            self.tested_windows, self.fallible_totals]
        query = parse(self.random.choice(makers)())
        return self.filled(query) if self.random.random() < 0.2 else query

    def filled(self, node: Node) -> Node:
        """With coalesce over what is folded. A rewrite that reads it row by row must not fill in the missing rows."""
        args = tuple(map(self.filled, node.args))
        if node.op in FILLERS and self.random.random() < 0.5:
            args = (call("coalesce", args[0], literal(FILLERS[node.op])), *args[1:])
        return replace(node, args=args)

    def number(self) -> str:
        return self.pick("0", "1", "1", "2", "3")

    def key(self) -> str:
        """Of a person."""
        return self.pick("pay", "pay", "id", "team_id", "boss_id", "team.size", "(pay + id)")

    def condition(self) -> str:
        return self.pick(f"{self.key()} {self.pick(*COMPARISONS)} {self.number()}", "ok", 'name = "a"',
                         'team.name != "b"', "exists(note)", "any(note.stars > 1)", "team.open", "exists(boss)",
                         "team.name like $S")

    def people(self) -> str:
        return self.pick("person", "person", f"person:filter({self.condition()})", "team.person", "person.boss")

    def anywhere(self, people: Callable[[str], str]) -> str:
        """For the whole table, or for each team, with or without a flow of its own."""
        return self.pick(people(self.people()), people(self.people()),
                         f"team:select(x => {people('person')}{self.pick('', ':frame')})")

    def cut(self) -> str:
        return self.pick("", "", f":skip({self.number()})") + self.pick(
            f":take({self.number()})", ":take(4)", ":first", ":last", ":take(count(home.area))")

    def near_rows(self) -> str:
        key = self.pick(self.key(), self.key(), "pay", "name", "rate", "born")
        bounds = []
        for _ in range(self.random.choice((1, 2, 2, 3))):
            length = self.pick(self.number(), self.number(), "2 * 1", "$N", "T")
            bound = "K" if key in ("name", "born") else self.pick(
                "K", f"K - {length}", f"K + {length}", self.pick("K * 2", "K * 0.5", "K - 0.5", "3 - K", "T"))
            sides = self.random.sample((key, bound), 2)
            if key not in ("name", "born") and self.random.random() < 0.25:
                sides = self.random.sample((self.pick(f"K - {key}", f"{key} - K", f"abs({key} - K)"), length), 2)
            bounds.append(f"{sides[0]} {self.pick('<', '<=', '>', '>=', *COMPARISONS)} {sides[1]}")
        bounds += [self.pick(self.condition(), "team_id = T", "team_id != T")] * self.random.randrange(2)
        flow = self.pick("around", "around", "around(team)", "before", "before", "before(ok)", "after", "after",
                         "home.person", "team.person", "boss.person_by_boss", "team.person.boss")
        rows = f"{flow}:filter({' & '.join(bounds)})"
        fold = self.pick(f"count({rows})", f"sum({rows}.pay)", f"max({rows}.id)", f"mean({rows}.rate)",
                         f"min({rows}.name)", f"mean({rows}.pay)", f"all({rows}.ok)",
                         f"exists({rows})", f"count({rows}.boss)", f"sum({rows}.(id + T))",
                         f"any({rows}.pay > 1)", f"{self.pick('sum', 'count', 'mean', 'max')}({rows}.note.stars)")
        order = self.pick("", f":sort({key})", f":sort({key})", f":sort({key}:desc)", f":group(z => {key}).person")
        given = f"{fold}:given(K => {self.pick(key, key, key, key, 'pay')}, T => team_id)"
        if self.random.random() < 0.2:
            given = fold.replace(rows, f"({rows}:given(K => {key}))") + ":given(T => team_id)"
        start = self.pick("", "", "", "boss.")
        return self.anywhere(lambda people: f"{people}{order}:select(id, v => {start}({given}))")

    def others(self) -> str:
        key = self.pick(self.key(), self.key(), "name", "rate", "born", "team", "boss", "here")
        sides = self.random.sample((key, "outer" if key == "here" else f"outer.{key}"), 2)
        test = " != ".join(sides) + self.pick("", "", " & ok", " & pay = outer.pay", " & id > outer.id")
        flow = self.pick("around", "around", "around(team)", "before", "home.person", "team.person")
        rows = f"{flow}:filter({test})"
        fold = self.pick(f"count({rows})", f"sum({rows}.pay)", f"max({rows}.name)", f"mean({rows}.rate)",
                         f"all({rows}.ok)", f"exists({rows})", f"median({rows}.pay)", f"sum({rows}.note.stars)")
        return self.anywhere(lambda people: f"{people}:select(id, v => {self.pick('', '', 'boss.')}({fold}))")

    def down_and_up(self) -> str:
        down, up = self.random.choice((("team.person", "team"), ("person.person_by_boss", "boss"),
                                       ("person.person_by_boss", "team"), ("person.team.person", "team")))
        step = self.pick("", "", f":filter({self.condition()})", ":sort(pay)" + self.cut(), ".boss")
        return down + step + self.pick(f".{up}.id", f".{up}.name", f":select(id, there => exists({up}))",
                                       f":group({up}).{up}.name")

    def sightings(self) -> str:
        flow = self.pick("before", "before", "after", "around", "before(ok)")
        values = self.pick("note.stars", "note", "task_by_owner.area", "team.person.pay",
                           "person_by_boss:filter(ok).name", "note:filter(stars > P).body")
        return self.anywhere(lambda people: f"{people}:select(v => {self.pick('', '', 'boss.')}"
                                            f"(count(unique({flow}.{values})):given(P => pay)))")

    def counted(self) -> str:
        values = self.pick("note", "note.stars", "person_by_boss:filter(ok)", "team.person.note", "note.before")
        count = self.pick(f"count({values})", f"count({values})", "max(note.stars)", "min(person_by_boss.pay)",
                          "max(append(note.stars, person_by_boss.pay))")
        sides = self.random.sample((count, self.number()), 2)
        test = f"{sides[0]} {self.pick(*COMPARISONS)} {sides[1]}"
        return self.anywhere(lambda people: self.pick(f"{people}:filter({test}).id", f"{people}:select(a => {test})",
                                                      f"{people}:filter({test}):select(a => {count})",
                                                      f"count({people}) {self.pick(*COMPARISONS)} {self.number()}"))

    def either(self) -> str:
        arms = " | ".join(self.condition() for _ in range(self.random.choice((2, 2, 3))))
        test = self.pick(arms, f"({arms}) & {self.condition()}", f"not ({arms})")
        return self.anywhere(lambda people: f"{people}:filter({test}).id")

    def keyset(self) -> str:
        major, minor, at = self.pick("pay", "team_id"), self.pick("id", "boss_id", "pay"), self.number()
        beyond = self.pick("<", ">")
        test = (f"{major} {self.pick(beyond, beyond, '>=')} {at} | {major} {self.pick('=', '=', '<=')} "
                f"{self.pick(at, at, at, '2')} & {minor} {self.pick(beyond, beyond, '<=')} {self.number()}")
        optional = f"$N {self.pick(*COMPARISONS)} {self.number()} | {self.pick(test, f'({test})')}"
        test = self.pick(test, test, f"not ({test})", f"{test} | ok", optional, optional)
        return f"{self.people()}:filter({test}){self.pick('', f':sort({major}:desc):take(3)')}.id"

    def direction(self) -> str:
        return self.pick("", ":desc", ":desc")

    def feed(self) -> str:
        parts = [self.pick("person:select(n => name, k => pay)", "team:select(n => name, k => size)",
                           "task:sort(cost:desc):select(n => name, k => cost)",
                           "team.person:select(n => name, k => id)",
                           "slot:take(3):select(n => name, k => size)")
                 for _ in range(self.random.choice((2, 3)))]
        return (f"{self.pick('', '', 'area:first.home.')}append({', '.join(parts)})"
                f"{self.pick('', '', ':filter(k > 0)', ':filter(count(before) > 1)')}"
                f"{self.pick('', ':reverse', f':sort(k{self.direction()})', ':sort(n, k:desc)')}{self.cut()}")

    def first_rows(self) -> str:
        key = self.pick(self.key(), self.key(), "rate", "name", "boss.pay", "boss.team_id", "team.name")
        keys = self.pick("", f", name{self.direction()}")
        test = self.pick("", "", f":filter(count(note) {self.pick(*COMPARISONS)} 1)",
                         ":filter(sum(note.stars) > 1 | ok)")
        result = self.pick(".id", ".id", ":select(id, a => count(note), b => exists(note), c => team.name)")
        return self.anywhere(
            lambda people: f"{people}{test}:sort({key}{self.direction()}{keys}){self.cut()}{result}")

    def first_parents(self) -> str:
        def fold() -> str:
            return self.pick("count(note)", "count(person_by_boss:filter(ok))", "sum(note.stars)", "max(note.body)",
                             "sum(note.(stars - 2))", "min(note.stars)", "mean(person_by_boss.rate)",
                             f"coalesce(max(note.stars), {self.number()})", "team.count(person)", "-count(note)")

        keys = self.pick("", "", f", {self.pick('id', 'name', self.key(), f'({fold()})')}{self.direction()}")
        order = f":sort(({fold()}){self.direction()}{keys})" + self.pick("", "", "", ":reverse")
        result = self.pick(".id", f":select(id, a => {fold()}, b => team.name)")
        return self.anywhere(lambda people: f"{people}{order}{self.cut()}{result}")

    def extreme(self) -> str:
        key = self.pick(self.key(), "name", "rate", "born")
        end = self.pick("first", "first", "last")
        first = f"person:sort({key}{self.direction()}):{end}.{self.pick(key, key, 'id')}"
        return f"team:select(a => count(person), b => {first}, c => count(unique(person.{self.key()})))"

    def standing_for(self, link: ForeignKey) -> str:
        return self.pick(link.forward, link.forward, link.columns[0], link.columns[0],
                         f"{link.forward}.{link.target_columns[0]}", f"{link.forward}.name")

    def children(self, link: ForeignKey) -> tuple[str, str]:
        """Those of the class, or of some parents, which may come twice; and their name in a group."""
        other = self.random.choice([key for key in FOREIGN_KEYS if key.table == link.table])
        paths = [f"{key.target}.{key.reverse}" for key in FOREIGN_KEYS if key.table == link.target]
        parents = self.pick(link.target, f"{link.table}.{link.forward}", *paths) + self.pick(
            "", "", f":filter({link.target_columns[0]} != 2)", ":reverse", f":take({self.number()})")
        return self.random.choice([
            (link.table, link.table), (link.table, link.table), (f"{parents}.{link.reverse}", link.reverse),
            (f"{other.target}.{other.reverse}", other.reverse),
            (f"{parents}.({link.reverse}:filter({link.columns[0]} != 1))", link.reverse)])

    def first_children(self) -> str:
        link = self.random.choice([key for key in FOREIGN_KEYS if key.table in ("person", "note")])
        by = self.standing_for(link)
        key = self.pick("id", link.columns[0], "pay" if link.table == "person" else "stars")
        extreme = self.pick("max", "min")
        bound = self.pick(self.number(), self.number(), "$N", "-1", "max(home.team.size)", "id", "count(before)")
        sides = self.random.choice([
            [f"row_number({self.pick('', f'{key}{self.direction()}, ')}by => {by})", bound],
            [f"{self.pick('rank', 'dense_rank')}({key}{self.direction()}, by => {by})", self.number()],
            [f"{extreme}({link.forward}.{link.reverse}{self.pick('', ':filter(id != 2)')}.{key})",
             self.pick(key, key, key, bound)],
            [f"{extreme}({self.pick('around', 'around', 'around', 'before')}({by}).{key})", key]])
        rows = self.pick("", f":filter({key} != 1)", f":filter(exists({link.forward}))")
        if self.random.random() < 0.4:
            rows += self.pick(":let(n => {})", ":select(id, n => {})", ":select(n => {}, id, m => count(before))"
                              ).format(sides[0])
            sides = ["n", bound]
        self.random.shuffle(sides)
        test = f" {self.pick('=', '=', '<=', '>', *COMPARISONS)} ".join(sides) + self.pick("", "", " & id != 3")
        rows += f":filter({test})" + self.pick("", "", ":take(3)", ".previous")
        if self.random.random() < 0.3:
            above = self.random.choice([key for key in FOREIGN_KEYS if key.table == link.target])
            inputs, path = self.random.choice([
                (link.target, ""), (f"{link.table}.{link.forward}", ""), (link.table, f"{link.forward}."),
                (above.target, f"{above.reverse}.")])
            nested = f"{inputs}{self.pick('', '', ':reverse', ':take(2)')}:select(v => {path}{link.reverse}{rows})"
            return self.pick(nested, nested, f"area:select(w => home.{nested})")
        rows = self.children(link)[0] + rows
        return self.pick(rows, rows, f"count({rows})", f"area:select(v => home.({rows}){self.pick('', ':frame')})")

    def groups_by_parent(self) -> str:
        link = self.random.choice(FOREIGN_KEYS)
        key = self.standing_for(link)
        tests = [f':filter({link.forward}.name != "a")', f":filter({link.columns[-1]} != 2)",
                 f":filter(exists({link.forward}))", f":filter({link.columns[0]} in (1, 2, 3))",
                 f":filter(coalesce({link.columns[0]}, 1) < 3)",
                 f':filter(coalesce({link.forward}.name, "b") != "a")']
        rows, members = self.children(link)
        rows += "".join(self.random.sample(tests, self.random.randrange(3)))
        if self.random.random() < 0.15:
            other = self.random.choice([key for key in FOREIGN_KEYS if key.target == link.target])
            parts = [f"{rows}.{link.forward}", f"{other.table}{self.pick('', '', self.cut())}.{other.forward}"]
            united = f"union({', '.join(self.random.sample(parts, 2))}){self.pick('', self.cut())}"
            return self.pick(united, f"count({united})", f"team:select(v => home.({united}))")
        if self.random.random() < 0.3:
            return self.pick(f"unique({rows}.({key}))", f"count(unique({rows}.{key}))",
                             f"team:select(v => count(unique(home.{rows}.{key})))")
        rows += self.pick("", "", f":sort({link.columns[0]}:desc)")
        if self.random.random() < 0.3:
            rows += f":unique({key}{self.direction()})"
            return self.pick(rows, rows + self.cut(), f"area:select(v => home.({rows}))")
        groups = self.pick("", "", ':filter(k.name != "a")', ':filter(coalesce(k.name, "b") != "a")')
        return (f"{rows}:group(k => {key}{self.direction()}){groups if key == link.forward else ''}"
                f":select(k, a => count({members}), b => {members}:take(2))")

    def page_of_groups(self) -> str:
        link = self.random.choice(FOREIGN_KEYS)
        rows = link.table + self.pick("", "", f":filter({link.columns[-1]} != 2)", f":sort({link.columns[0]}:desc)")
        key = self.pick("k", "k.id", "k.id", "k.name", "k.name", 'coalesce(k.name, "b")')
        fields = f"s => {key}, a => count({link.table}), b => {link.table}:take(2)"
        groups = f"{rows}:group(k => {link.forward}{self.direction()})" + self.pick(
            "", "", f":filter(count({link.table}) > 1)", ':filter(k.name != "a")')
        return groups + self.pick(
            f":select({fields}){self.cut()}", f"{self.cut()}:select({fields})",
            f":select({fields}):sort(s{self.direction()}{self.pick('', ', a')}){self.cut()}",
            f":sort({key}{self.direction()}){self.cut()}:select({fields})",
            f":sort({key}{self.direction()}):select({fields}){self.cut()}")

    def two_sets(self) -> str:
        value = self.pick("", "", ".boss", ".team", f".{self.key()}", ".name", ".rate", ":select(pay, ok)")
        sides = [self.pick("person", f"person:filter({self.condition()})", "person.boss", "home.person", "person:first",
                           "person:sort(pay):take(2)", "person.before") + value for _ in range(2)]
        values = f"{self.pick('intersect', 'except')}({', '.join(sides)})"
        return self.pick(values, f"team:select(v => {values})", f"team:select(v => count({values}))",
                         f"person:group(ok):select(v => {values})")

    def idle_steps(self) -> str:
        values = self.pick("note", "note:filter(stars > 1)", "note.stars", "boss", "team.person", "person_by_boss.pay",
                           "connect(boss)", "connect(person_by_boss:filter(ok))", "connect(previous)", "before.pay")
        for _ in range(self.random.choice((1, 1, 2))):
            values = self.pick("unique({})", "unique({})", "first({})", "{}:reverse", "max({})", "sum({})",
                               "{}:skip(1)", "{}:group(k => here)", "{}:rollup(k => here)").format(values)
        fold = f"{self.pick('exists', 'exists', 'count', 'max', 'sum')}({values})"
        return self.anywhere(lambda people: self.pick(
            f"{people}:select(id, v => {fold})", f"{people}:filter(not (exists({values}) | {self.condition()})).id"))

    def either_page(self) -> str:
        branches = [self.pick(self.people(), "person:sort(pay:desc)", "person:filter(6 / pay > 1)", "null")
                    for _ in range(2)]
        page = f"{self.pick('', f':sort({self.key()}{self.direction()})', ':filter(ok)')}{self.cut()}.id"
        return self.pick(f"if($N > {self.number()}, {', '.join(branches)}){page}",
                         f"team:select(v => if(size > {self.number()}, {', '.join(branches)}){page})")

    def rank_bound(self) -> str:
        rank = self.pick("row_number()", "rank(pay)", "count(before)", "row_number(pay, by => ok)", "count(after)")
        sides = self.random.sample((rank, self.pick("N", "N", "N + 1", "count(home.note:filter(stars < N))")), 2)
        test = f"{sides[0]} {self.pick(*COMPARISONS)} {sides[1]}"
        rows = f"(home.person:filter({self.pick(test, test, f'not ({test})')}):given(N => {self.pick('id', 'size')}))"
        rest = self.pick(".after.id", ".around.id", ".note.stars", ":group(ok).count(person)", ":sort(name).id")
        return f"team:select(v => {rows}{rest}:frame)"

    def far_total(self) -> str:
        people = self.pick("person", "person:filter(ok)", "person.person_by_boss", "person.connect(person_by_boss)")
        values = people + self.pick(".note.stars", ".note:filter(stars > 1).id", ".person_by_boss.rate",
                                    ".(note:filter(stars < outer.pay)).stars", ".note.count(before)")
        total = f"{self.pick('count', 'sum', 'sum', 'max', 'min', 'mean')}({values})"
        return self.pick(total, f"team:select(id, v => {total})", f"team:filter({total} > 1).id",
                         f"person:group(z => {self.key()}):select(z, v => {total})")

    def some_partitions(self) -> str:
        link = self.pick("team", "boss", "boss.team", "here")
        flows = (f"count(before({link}))", f"rank(pay, by => {link})", f"previous({link}, ok).id", "sum(around(ok).id)")
        test = self.pick('k.name = "a"', 'coalesce(k.name, "b") != "a"', "k.id > v", "not exists(k.name)")
        return self.anywhere(lambda people: f"{people}:select(k => {link}, v => {self.pick(*flows)}, "
                                            f"w => {self.pick(*flows)}):filter({test}):select(v, w)")

    def through_key(self) -> str:
        path = self.pick("boss_id.name", "team_id.name", "team_id.size", "boss.team_id.open", "area.guide.boss_id.pay")
        return self.anywhere(lambda people: self.pick(f"{people}:select(id, v => {path})", f"{people}.({path})"))

    def nested_walk(self) -> str:
        step = self.pick("boss", "person_by_boss", "team.lead", "elder")
        for _ in range(self.random.choice((1, 2))):
            step = self.pick("", "boss.", "team.person.") + f"connect({step})"
            step += self.pick("", "", ":first", ":filter(ok)")
        return f"{self.people()}:select(v => {self.pick('', 'boss.')}connect({step}).id)"

    def walk_after_step(self) -> str:
        if self.random.random() < 0.3:
            walk = f"{self.pick('person', 'person', 'person.team.lead')}.connect(boss)"
            return f"note:select(id, v => {self.pick(f'count({walk})', f'{walk}:last.name', f'sum({walk}.pay)')})"
        start = self.pick("boss", "team.lead", "boss:filter(ok)", "elder")
        path = f"{start}.connect({self.pick('boss', 'person_by_boss')})"
        test = self.pick(f"any({path}.pay > 1)", f"all({path}.ok)", f"exists({path})", f"2 in {path}.pay")
        return self.anywhere(lambda people: self.pick(f"{people}:filter({test}).id", f"{people}:select(v => {test})"))

    def elements(self) -> str:
        test = self.pick(f"{self.number()} in tags", "pay in tags", "exists(unnest(tags))", "count(unnest(tags)) > 1")
        return f"{self.people()}:filter({self.pick(test, f'not ({test})', f'{test} | ok')}).id"

    def members(self, fields: Callable[[str], str]) -> str:
        """Fields over the people of each group, of each parent, or of the table."""
        return self.pick(f"{self.people()}:group(z => {self.key()}):select(z, {fields('person')})",
                         f"person:rollup(ok, team):select({fields('person')})",
                         f"team:select(id, {fields('person')})", f"record({fields('home.person')})")

    def first_of_each(self) -> str:
        keys = self.random.sample((self.key(), "name", "rate", "born", "ok", "pay * 2"), self.random.randint(1, 2))
        order = f":sort({', '.join(key + self.direction() for key in keys)})"
        steps = self.pick("", f":filter({self.condition()})") + self.pick(order, order, order + ":reverse", "")
        steps += self.cut() + self.pick("", ".id", ".team.name", ":select(name, tags)", ".note.stars")
        return self.pick(self.members(lambda people: f"v => {people}{steps}, n => count({people}:take(2))"),
                         f"person:group(z => {self.key()}).(person{steps})", f"team.(person{steps})",
                         f"{self.people()}:filter(row_number({keys[0]}, by => team) <= {self.number()})")

    def keys_of_firsts(self) -> str:
        link = self.random.choice([key for key in FOREIGN_KEYS if key.table in ("person", "task", "slot")])
        keys = [link.forward, *link.columns, f"{link.forward}.{link.target_columns[0]}"]
        if link.table == "person":
            keys += [self.key(), "name", "rate", "boss.team", "boss.team_id", "row_number(by => ok)"]
        by = ", ".join(f"k{n} => {key}" for n, key in enumerate(self.random.sample(keys, self.random.randint(1, 2))))
        few = self.pick("", ":reverse", f":filter(exists({link.forward}))") + self.pick(self.cut(), self.cut(), "")
        rows = self.pick(f"{link.table}:unique({by})", f"{link.table}:group({by}){self.cut()}.({link.table}{few})",
                         f"{link.table}:{self.pick('group', 'rollup')}({by}).({link.table}{few})",
                         f"{link.target}.({link.reverse}{few})", f"{link.table}.{link.forward}.({link.reverse}{few})")
        below = [key for key in FOREIGN_KEYS if key.target == link.table]
        if self.random.random() < 0.2:
            kept = self.pick(link.target, link.table + ":select(p => " + link.forward + ")")
            parent = "" if kept == link.target else "p."
            rows = f"{kept}:select(f => {parent}({link.reverse}{self.pick('', ':reverse')}:first))"
            keys = [f"f.({key})" for key in keys]
        elif below and self.random.random() < 0.3:
            down = self.random.choice(below)
            rows += f".({down.reverse}{self.pick('', '', self.cut())})"
            keys = [f"{down.forward}.({key})" for key in keys]
        rows += self.pick("", f":filter(exists({self.pick(*keys)}))", f":sort({self.pick(*keys)}{self.direction()})")
        rows += f":select(a => {self.pick(*keys)}, b => {self.pick(*keys)}, c => here)"
        named = f"{link.table}:select({by}, c => here):unique(k0{self.direction()})"
        return self.pick(rows, rows, named, f"area:select(v => home.({rows}))")

    def own_key(self) -> str:
        """Of a person, with no link followed."""
        return self.pick("pay", "pay", "id", "team_id", "boss_id", "name", "rate", "born", "(pay + id)")

    def fallible(self) -> str:
        """A number for a person that the compiler must take to be able to fail, though it never does."""
        return self.pick("(9 ÷ (id * id + 1))", "(id % (count(note) + 1))")

    def tested_leaders(self) -> str:
        key = self.own_key() + self.direction()
        few = self.pick("", f":filter({self.condition()})")
        by = self.pick("team", "team_id", "boss", "pay", "id")
        leaders = self.pick(
            f"team.(person{few}:sort({key}){self.cut()})", f"person{few}:sort({key}):unique({by})",
            f"person{few}:filter(row_number({key}, by => {by}) {self.pick('=', '<', '<=')} {self.number()})")
        page = self.pick("", f":sort({key}){self.cut()}", f":sort({self.own_key()}){self.cut()}")
        rows = leaders + self.pick("", f":filter({self.condition()})", f":filter({self.condition()})") + page
        rows += self.pick("", "", "", f":filter({self.fallible()} > 1)", f":sort({self.fallible()}){self.cut()}",
                          f":filter({self.fallible()} > 1 & {self.condition()})",
                          f":filter(sum(team.person.{self.fallible()}) > count(around))",
                          f":unique({self.fallible()})")
        first = f"(person{few}:sort({key}):first)"
        return self.pick(rows, rows, f"count({rows})", f"area:select(v => home.({rows}).id)",
                         f"team:filter({first}.({self.condition()}))",
                         f"team:select(id, f => {first}):filter(not exists(f) | f.({self.condition()}))")

    def fallible_totals(self) -> str:
        def field() -> str:
            people = self.pick("person", f"person:filter({self.condition()})", "person.boss", "area.team.person")
            return self.pick(f"{self.pick('sum', 'max')}({people}.{self.fallible()})", f"count({people})", "area.id")

        teams = self.pick("team", "team:filter(open)", "team:filter(area.id > 1)", "area.team", "person.team",
                          "team:filter(exists(person))", "team:filter(count(person) > 1)")
        rows = f"{teams}:select(a => {field()}, b => {field()}, c => {field()})"
        return self.pick(rows, rows, f"{rows}:filter(b > 1)", f"area:select(v => home.{rows})")

    def lone_rank(self) -> str:
        keys = ", ".join(self.own_key() + self.direction() for _ in range(self.random.randint(1, 2)))
        rank = f"{self.pick('rank', 'row_number', 'dense_rank')}({keys}{self.pick('', f', by => {self.own_key()}')})"
        order = self.pick("", ":reverse", f":sort({self.own_key()})")
        return self.anywhere(lambda people: f"{people}{order}:select(id, r => {rank}):filter(id = {self.number()})")

    def tested_windows(self) -> str:
        def window() -> str:
            by = self.pick("team_id", "team_id", "team", "pay", "pay, team_id", "id", "name", "team.size, pay")
            return self.pick(f"sum({self.pick('before', 'after', 'around')}({by}).pay)", "count(before)",
                             f"rank({self.own_key()}, by => {by.split(',')[0]})")

        rows = f":select(p => here, a => {window()}, b => {window()}):filter(p.({self.condition()}) & a > 0)"
        return self.anywhere(lambda people: people + rows)

    def statistics(self) -> str:
        def field(people: str) -> str:
            values = people + self.pick("", "", f":filter({self.condition()})")
            column = f"{values}.{self.pick(self.key(), 'name', 'born')}"
            return self.pick(f"count(unique({column}))", f"count(unique({values}.team))", f"unique({column})",
                             f"mode({column})", f"median({values}.pay)", f"{values}:sort(name).id",
                             f'string_agg({values}:sort({self.key()}).name, ", ")',
                             f"percentile_disc({column}, {self.pick('0.0', '0.25', '0.5', '1.0')})")
        return self.members(lambda people: ", ".join(f"{name} => {field(people)}" for name in "uvw"))

    def distinct_records(self) -> str:
        def field(people: str) -> str:
            values = people + self.pick("", "", f":filter({self.condition()})", ".boss")
            keys = self.random.sample((self.key(), "name", "rate", "born", "ok", "team", "boss.team", "1", "tags",
                                       "count(note)", "record(ok, pay)", "previous.pay"), self.random.randint(1, 3))
            fields = ", ".join(f"k{number} => {key}" for number, key in enumerate(keys))
            return self.pick(f"count({values}:select({fields}):unique)", f"count({values}:group({fields}))",
                             f"count(unique({values}.(boss:select({fields}))))",
                             f"count({values}:unique({', '.join(keys)}))", f"count({values})")
        names = self.pick("u", "uv")
        return self.pick(field(self.people()), f"team:select(u => {field('person')}, v => {field('person')})",
                         self.members(lambda people: ", ".join(f"{name} => {field(people)}" for name in names)))

    def hierarchy(self) -> str:
        up = self.pick("boss", "boss", "boss:filter(ok)", "team.lead", "boss.boss", "elder")
        up += self.pick("", "", "", ":filter(not exists(previous))")
        down = "person_by_boss" + self.pick("", ":filter(ok)", ":filter(not exists(next))")
        walk = f"connect({self.pick(up, up, down, down, 'team.person')})"
        steps = self.pick("", ":filter(ok)", ".boss", ".note")
        measure = self.pick(f"count({walk}{steps})", f"sum({walk}.{self.pick('pay', 'rate', 'note.stars')})",
                            f"connect({up}):last{self.pick('', '.name')}",
                            f"connect({up}):filter(not exists({up})){self.pick('', '.name', steps)}:first")
        measure = self.pick("", "", "boss.") + f"({measure})"
        return self.anywhere(lambda people: f"{people}:select(id, v => {measure})")

    def totals(self) -> str:
        def field() -> str:
            values = "person" + self.pick("", "", f":filter({self.condition()})")
            fold = self.pick("count", "sum", "mean", "mean", "max", "median")
            return self.pick(f"{fold}({values}.{self.pick(self.key(), 'rate')})", f"count({values})",
                             f"count(unique({values}.pay))", f"min({values}.name)")
        tests = {"ok": ("ok", "not ok", "coalesce(ok, true)"),
                 "team": ('team.name != "a"', "team.id in (1, 2)", "not exists(team.name)"),
                 "name": ('name > "b"', 'name = "a" | not exists(name)'),
                 f"z => {self.key()}": ("z > 1", "z in (0, 2)", "z = 1 | z = 3")}
        keys = self.random.sample(list(tests), self.random.randint(1, 3))
        test = self.pick(" & ", " | ").join(self.pick(*tests[key]) for key in keys[:self.random.randint(1, 2)])
        return self.anywhere(lambda people: f"{people}:{self.pick('rollup', 'cube')}({', '.join(keys)})"
                                            f"{self.pick('', f':filter({test})')}"
                                            f":select(u => {field()}, v => {field()})")

    def beside_mean(self) -> str:
        others = self.pick("around", "around(team)", "before", "team.person", "home.person", "around:filter(ok)")
        mean = f"mean({others}.{self.pick(self.key(), self.key(), '(0 - pay)', 'rate')})"
        sides = self.random.sample((self.pick(self.key(), self.key(), "(0 - pay)", "rate"), mean), 2)
        test = f"{sides[0]} {self.pick(*COMPARISONS)} {sides[1]}"
        return self.anywhere(lambda people: f"{people}:filter({test}){self.pick('.id', f':select(id, v => {mean})')}")

    def one_parent(self) -> str:
        test = self.pick("id = 1", "2 = id", "id = size", "id > 1", "size = 2", 'name = "a"', "id = 1 | id = 2")
        people = self.pick("person", "person.person_by_boss", "home.person:filter(pay = outer.size)",
                           "home.person:filter(name = outer.name)", "home.person:filter(pay > outer.id)")
        rows = f"{people}:sort({self.key()}{self.direction()}){self.cut()}.id"
        return f"team:filter({test}){self.pick(f'.({rows})', f':select(id, v => {rows})')}"

    def joined_extreme(self) -> str:
        rows = f"{self.people()}:filter({self.condition()}){self.pick('', '', '.boss', '.person_by_boss')}"
        return f"{self.pick('max', 'min')}({rows}.{self.pick('id', 'team_id', 'boss_id', self.key(), 'name')})"

    def numbered_period(self) -> str:
        def test(part: str, *numbers: str) -> str:
            sides = self.random.sample((f"{part}(born)", self.pick(*numbers)), 2)
            return f"{sides[0]} {self.pick('=', '=', self.pick(*COMPARISONS))} {sides[1]}"

        tests = [test("year", "2019", "2020", "2020", "2021", "0", "(2017 + max(home.team.size))", "(2019 + pay)"),
                 test(self.pick("month", "month", "quarter"), "1", "1", "2", "13"), test("day", "1", "2", "3", "pay")]
        some = self.random.sample(tests, self.random.randint(1, 3))
        condition = self.pick(" & ", " & ", " & ", " | ").join(some)
        return self.anywhere(lambda people: f"{people}:filter({condition}).id")

    def calendar(self) -> str:
        part = self.pick("year(born)", "quarter(born)", "month(born)", "week(born)", "extract(day from born)")
        return self.anywhere(lambda people: f"{people}:group(a => {part}, b => day(born)):select(a, b, count(person))")
