"""Random schemas and data.

Every schema has the same tables, columns and relationships, so that a query can be tried on many. A seed decides all
the rest: the rows, the types of the keys, which constraints and indexes there are, and how large the tables claim to
be. The rows come first, and the constraints are drawn from those that the rows obey.
"""

import json
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from random import Random
from typing import Any

from .functions import SQL_FUNCTIONS
from .model import (ARRAY, BOOLEAN, DATE, INT, JSON, NUMERIC, PAIR, TEXT, Entity, Link, Record, Table, Type, only,
                    present)

# Few values, so that there are ties. The text has nothing that is special in a regular expression.
VALUES: dict[Type, list[Any]] = {
    INT: [0, 1, 1, 2, 2, 3, 5, -1],
    NUMERIC: [Decimal(text) for text in ("0.0", "0.5", "1.0", "2.0", "2.5", "-1.5")],
    TEXT: ["a", "a", "b", "ab", "B", "", "o'\"k"],
    BOOLEAN: [True, False],
    DATE: [date(2020, 1, day) for day in (1, 2, 3)],
    ARRAY: [(), (1,), (2, 1), (1, 1, 3), (None, 2)],
    JSON: [{"k": 1}, {"k": "v"}, {}],
    PAIR: [Record([present(x), present(y)], stored=True) for x in (1, 2, None) for y in ("a", None)],
}

TYPES = ("CREATE TYPE pair AS (x int, y text)",
         "CREATE DOMAIN small AS int CHECK (VALUE < 100)", "CREATE DOMAIN given_int AS int NOT NULL",
         "CREATE DOMAIN given_text AS text NOT NULL", "CREATE DOMAIN given_numeric AS numeric NOT NULL")

# Other ways to declare a column of a type. The last allows no NULL.
STORAGE = {INT: ("small", "given_int"), TEXT: ("varchar(5)", 'text COLLATE "C"', "given_text"),
           NUMERIC: ("numeric(3, 1)", "given_numeric")}


@dataclass(frozen=True)
class ForeignKey:
    table: str
    columns: tuple[str, ...]
    target: str
    target_columns: tuple[str, ...]
    forward: str
    reverse: str
    one_to_one_chance: float = 0.08


FOREIGN_KEYS = (
    ForeignKey("team", ("area_id",), "area", ("id",), "area", "team"),
    ForeignKey("team", ("lead_id",), "person", ("id",), "lead", "team_by_lead", 0.4),
    ForeignKey("person", ("team_id",), "team", ("id",), "team", "person", 0),
    ForeignKey("person", ("boss_id",), "person", ("id",), "boss", "person_by_boss"),
    ForeignKey("badge", ("person_id",), "person", ("id",), "person", "badge", 0.85),
    ForeignKey("slot", ("team_id",), "team", ("id",), "team", "slot", 0),
    ForeignKey("slot", ("up", "team_id"), "slot", ("no", "team_id"), "up_team_id_slot", "slot_by_up_team_id", 0),
    ForeignKey("task", ("owner_id",), "person", ("id",), "owner", "task_by_owner"),
    ForeignKey("task", ("area_code",), "area", ("code",), "area", "task"),
    ForeignKey("task", ("crew", "turn"), "slot", ("team_id", "no"), "slot", "task"),
    ForeignKey("note", ("person_id",), "person", ("id",), "person", "note", 0),
)


@dataclass(frozen=True)
class StoredFunction:
    table: str
    name: str
    returns: str
    body: str  # in Rabbit
    sql: str = ""  # the same in SQL, which some schemas use in its place


STORED_FUNCTIONS = (
    StoredFunction("person", "peers", "SETOF person", "home.person:filter(team_id = T):given(T => team_id)",
                   "SELECT * FROM person WHERE team_id = $1.team_id ORDER BY id"),
    StoredFunction("person", "elder", "person", "boss.boss",
                   "SELECT g.* FROM person b JOIN person g ON g.id = b.boss_id WHERE b.id = $1.boss_id"),
    StoredFunction("team", "payroll", "bigint", "sum(person.pay)",
                   "SELECT coalesce(sum(pay), 0) FROM person WHERE team_id = $1.id"),
    StoredFunction("team", "running", "SETOF bigint", "person.sum(before.pay)"),
)


class Schema:
    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.tables: dict[str, Table] = {}
        self.links: dict[str, dict[str, Link]] = {}  # by table and name
        self._random = Random(f"schema {seed}")
        self._storage = Random(f"storage {seed}")  # for choices that leave the data and its meaning alone
        self._access = Random(f"access {seed}")  # likewise, for what the planners go by
        self._declaring = Random(f"declaring {seed}")  # and for what stands in for constraints
        self._constraints: list[str] = []  # in the order in which they can be added
        self._foreign_keys: list[str] = []

        self._add_tables()
        for key in FOREIGN_KEYS:
            self._add_foreign_key(key)
        self._add_primary_keys()
        statements = [statement for table in self.tables.values() for statement in self._create(table)]
        statements += self._declare_some(self._constraints + self._foreign_keys) + self._indexes() + self._statistics()
        statements += self._add_view() + self._add_junction()
        statements += map(self._create_function, STORED_FUNCTIONS)
        self.sql = "".join(f"{each};\n" for each in (*TYPES, *SQL_FUNCTIONS, *statements, *self._settings()))

    def _chance(self, probability: float) -> bool:
        return self._random.random() < probability

    def _add_tables(self) -> None:
        self._add_table("area", 4, {"name": TEXT, "size": INT}, ("id", "code"))
        self._add_table("team", 5, {"name": TEXT, "size": INT, "open": BOOLEAN}, ("id",))
        self._add_table("person", 10, {"name": TEXT, "pay": INT, "rate": NUMERIC, "ok": BOOLEAN, "born": DATE,
                                       "tags": ARRAY, "spot": PAIR, "memo": JSON}, ("id",))
        self._add_table("badge", 5, {"name": TEXT, "level": INT})
        self._add_table("slot", 7, {"no": INT, "name": TEXT, "size": INT})
        self._add_table("task", 9, {"name": TEXT, "cost": INT, "done": BOOLEAN}, ("id",))
        self._add_table("note", 7, {"body": TEXT, "stars": INT})
        for row in self.tables["area"].rows[:self._random.randrange(2)]:
            row.cells["code"] = None
        for row in self.tables["slot"].rows:
            row.cells["no"] = self._random.randrange(4)
        self._constraints.append("ALTER TABLE area ADD UNIQUE (code)")

    def _add_table(self, name: str, size: int, columns: dict[str, Type], identifiers: tuple[str, ...] = ()) -> None:
        size = self._random.randrange(2) if self._chance(0.04) else self._random.randint(size - size // 3, size)
        table = self.tables[name] = Table(name, {}, ())
        self.links[name] = {}
        table.rows = [Entity(table, {}) for _ in range(size)]
        for column in identifiers:
            table.columns[column] = TEXT if self._chance(0.15) else INT
            for row, number in zip(table.rows, self._random.sample(range(size + 2), size)):
                row.cells[column] = str(number) if table.columns[column] == TEXT else number
        for column, column_type in columns.items():
            table.columns[column] = column_type
            missing = self._random.choice((0, 0, 0.2, 0.4))
            for row in table.rows:
                row.cells[column] = None if self._chance(missing) else self._random.choice(VALUES[column_type])

    def _add_foreign_key(self, key: ForeignKey) -> None:
        table, target = self.tables[key.table], self.tables[key.target]
        one_to_one = self._chance(key.one_to_one_chance)
        self._fill_references(key, one_to_one)
        references = _complete(table, key.columns)
        columns = ", ".join(key.columns)

        unique = one_to_one and len(set(references)) == len(references)
        if unique and self._chance(0.15):
            unique = False  # a deferrable constraint proves nothing
            self._constraints.append(f"ALTER TABLE {key.table} ADD UNIQUE ({columns}) DEFERRABLE")
        elif unique or self._chance(0.5):
            self._constraints.append(f"CREATE {'UNIQUE ' * unique}INDEX ON {key.table} ({columns})")
        valid = set(references) <= set(_complete(target, key.target_columns))
        option = "NOT VALID" if not valid else "DEFERRABLE" if self._chance(0.05) else ""
        self._foreign_keys.append(f"ALTER TABLE {key.table} ADD FOREIGN KEY ({columns}) "
                                  f"REFERENCES {key.target} ({', '.join(key.target_columns)}) {option}".strip())
        self.links[key.table][key.forward] = Link(target, key.columns, key.target_columns, False)
        self.links[key.target][key.reverse] = Link(table, key.target_columns, key.columns, not unique)

    def _fill_references(self, key: ForeignKey, one_to_one: bool) -> None:
        table, target = self.tables[key.table], self.tables[key.target]
        pairs = list(zip(key.columns, key.target_columns))
        new = [(column, theirs) for column, theirs in pairs if column not in table.columns]
        old = [pair for pair in pairs if pair not in new]
        table.columns.update((column, target.columns[theirs]) for column, theirs in new)
        in_slot_key = (key.table, key.columns) == ("slot", ("team_id",))
        missing = 0 if in_slot_key else self._random.choice((0, 0.15, 0.3))
        # A partitioned table cannot have a NOT VALID key, and note may be partitioned.
        orphans = 0.25 if key.table != "note" and self._chance(0.12) else 0
        acyclic = table is target and self._chance(0.5)
        free = list(target.rows)
        for position, row in enumerate(table.rows):
            parents = [parent for parent in (free[:position] if acyclic else free)
                       if all(row.cells[column] == parent.cells[theirs] for column, theirs in old)]
            parent = self._random.choice(parents) if parents else None
            if parent and one_to_one:
                free.remove(parent)
            for column, theirs in new:
                if self._chance(orphans) or (in_slot_key and not parent):
                    row.cells[column] = "99" if table.columns[column] == TEXT else 99
                else:
                    row.cells[column] = parent.cells[theirs] if parent and not self._chance(missing) else None
        if in_slot_key:
            table.rows = list({(row.cells["no"], row.cells["team_id"]): row for row in table.rows}.values())

    def _add_primary_keys(self) -> None:
        keys: dict[str, tuple[str, ...]] = dict.fromkeys(("area", "team", "person", "task"), ("id",))
        keys["slot"] = self._random.choice((("team_id", "no"), ("no", "team_id")))
        badge = self.tables["badge"]
        if not self.links["person"]["badge"].plural and len(_complete(badge, ("person_id",))) == len(badge.rows):
            keys["badge"] = ("person_id",)
        for name, key in keys.items():
            keyless = name in ("team", "task") and self._chance(0.06)
            # Another unique column could become its identity, which the interpreter does not know of.
            keyless &= not any(each.startswith(f"CREATE UNIQUE INDEX ON {name} ") for each in self._constraints)
            self.tables[name].key = () if keyless else key
            self._constraints.append(f"ALTER TABLE {name} ADD {'UNIQUE' if keyless else 'PRIMARY KEY'} "
                                     f"({', '.join(key)})")
        note = self.tables["note"]
        note.rows += [Entity(note, row.cells) for row in note.rows[:2]]

    def _create(self, table: Table) -> list[str]:
        self._random.shuffle(table.rows)
        columns = []
        for column, column_type in table.columns.items():
            required = len(_complete(table, (column,))) == len(table.rows) and self._chance(0.85)
            if required and column == "id" and table.name in ("team", "task"):
                table.identity = ("id",)
            declared = column_type.name
            if column_type in STORAGE and self._storage.random() < 0.12:
                declared = self._storage.choice(STORAGE[column_type][:None if required else -1])
            columns.append(f"{column} {declared}{' NOT NULL' * required}")
            if column_type in (INT, TEXT) and self._chance(0.1):
                self._constraints.append(f"CREATE INDEX ON {table.name} ({column})")
        statements = [f"CREATE TABLE {table.name} ({', '.join(columns)})"]
        if table.name == "note" and self._chance(0.3):
            statements[0] += " PARTITION BY HASH (stars)"
            statements += [f"CREATE TABLE note_{n} PARTITION OF note FOR VALUES WITH (MODULUS 2, REMAINDER {n})"
                           for n in range(2)]
        if table.rows:
            rows = ", ".join(f"({', '.join(map(_sql_literal, row.cells.values()))})" for row in table.rows)
            statements.append(f"INSERT INTO {table.name} VALUES {rows}")
        return statements

    def _indexes(self) -> list[str]:
        """Indexes of one column or two, in either direction, that some forms of plan are only chosen for."""
        statements, random = [], self._access
        for table in self.tables.values():
            columns = [name for name, column_type in table.columns.items() if column_type in (INT, TEXT, NUMERIC, DATE)]
            for _ in range(random.choice((0, 1, 3, 8))):
                keys = [name + random.choice(("", "", "", " DESC", " DESC NULLS LAST"))
                        for name in random.sample(columns, min(len(columns), random.choice((1, 1, 2))))]
                statements.append(f"CREATE INDEX ON {table.name} ({', '.join(keys)})")
        return statements + ["CREATE INDEX ON person USING gin (tags)"] * random.randrange(2)

    def _statistics(self) -> list[str]:
        """Makes the tables look tiny, huge or new, so that the planner has cause to choose each of its forms."""
        statements = [f"ANALYZE {', '.join(self.tables)}"] if self._chance(0.5) else []
        sizes = self._random.choice(((), (1,), (10 ** 6,), (1, 30, 1000, 10 ** 6), (3, 10 ** 6), (30, 10 ** 5)))
        return statements + [f"UPDATE pg_class SET relpages = 1, reltuples = {self._random.choice(sizes)}, "
                             f"relallvisible = {self._access.randrange(2)} WHERE oid = '{name}'::regclass"
                             for name in self.tables if sizes]

    def _settings(self) -> list[str]:
        """Other plans give rows in other orders, which shows up SQL that relies on one."""
        methods = ("seqscan", "indexscan", "hashagg", "hashjoin", "mergejoin", "nestloop", "sort")
        return [f"SET enable_{method} = off" for method in methods if self._storage.random() < 0.12]

    def _add_view(self) -> list[str]:
        view = self.tables["sheet"] = Table("sheet", {"name": TEXT, "pay": INT}, ())
        view.columns["team_id"] = self.tables["person"].columns["team_id"]
        view.rows = [Entity(view, {column: row.cells[column] for column in view.columns})
                     for row in self.tables["person"].rows]
        self.links["sheet"] = {"team": self.links["person"]["team"]}
        self.links["team"]["sheet"] = Link(view, ("id",), ("team_id",), True)
        return ["CREATE VIEW sheet AS SELECT name, pay, team_id FROM person"]

    def _add_junction(self) -> list[str]:
        area, person = self.tables["area"], self.tables["person"]
        tour = Table("tour", {"area_id": area.columns["id"], "guide_id": person.columns["id"]}, ("area_id", "guide_id"))
        tour.rows = [Entity(tour, {"area_id": one.cells["id"], "guide_id": other.cells["id"]})
                     for one in area.rows for other in person.rows if self._declaring.random() < 0.3]
        self._declaring.shuffle(tour.rows)
        self.links["area"]["guide"] = Link(person, ("guide_id",), ("id",), True,
                                           Link(tour, ("id",), ("area_id",), True))
        self.links["person"]["area"] = Link(area, ("area_id",), ("id",), True, Link(tour, ("id",), ("guide_id",), True))
        return [f"CREATE TABLE tour ({', '.join(f'{name} {each.name}' for name, each in tour.columns.items())})",
                *(f"INSERT INTO tour VALUES ({', '.join(map(_sql_literal, row.cells.values()))})" for row in tour.rows),
                "ALTER TABLE tour ADD PRIMARY KEY (area_id, guide_id)",
                _declaration("tour", "FOREIGN KEY (area_id) REFERENCES area (id)"),
                _declaration("tour", "FOREIGN KEY (guide_id) REFERENCES person (id)")]

    def _declare_some(self, statements: list[str]) -> list[str]:
        """Has no key, the foreign keys, or all keys declared to Rabbit instead of the server."""
        kinds = self._declaring.choice(((), (), (), (), ("FOREIGN",), ("FOREIGN", "PRIMARY", "UNIQUE")))
        declared = []
        for statement in statements:
            words = statement.split(maxsplit=4)
            instead = words[0] == "ALTER" and words[4].startswith(kinds) and not statement.endswith("DEFERRABLE")
            instead |= words[0] == "ALTER" and words[4].startswith("FOREIGN") and bool(kinds)
            declared.append(_declaration(words[2], words[4]) if instead else statement)
        return declared

    def _create_function(self, function: StoredFunction) -> str:
        language, body = ("sql", function.sql) if function.sql and self._chance(0.3) else ("rabbit", function.body)
        # A SET clause keeps a function from being compiled into its caller.
        setting = " SET search_path FROM CURRENT" if language == "sql" or self._chance(0.15) else ""
        return (f"CREATE FUNCTION {function.name}({function.table}) RETURNS {function.returns} "
                f"LANGUAGE {language} STABLE{setting} AS {_sql_literal(body)}")


def _declaration(table: str, key: str) -> str:
    return f"SELECT rabbit_declare('{table}', '{key}')"


def _complete(table: Table, columns: tuple[str, ...]) -> list[tuple[Any, ...]]:
    """The values of the columns in each row that has them all."""
    values = [tuple(row.cells[column] for column in columns) for row in table.rows]
    return [each for each in values if None not in each]


def _sql_literal(value: Any) -> str:
    if value is None:
        return "NULL"
    if isinstance(value, Record):
        return f"ROW({', '.join(_sql_literal(only(outputs)) for outputs in value.fields)})::pair"
    if isinstance(value, tuple):
        return f"ARRAY[{', '.join(map(_sql_literal, value))}]::int[]"
    if isinstance(value, (int, Decimal)):
        return str(value)
    text = json.dumps(value) if isinstance(value, dict) else str(value)
    return "'" + text.replace("'", "''") + "'"
