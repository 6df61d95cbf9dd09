"""The pieces of a query, and how they differ between engines."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlglot import exp

from simconf_core.errors import InputError

Sql = Any  # A sqlglot expression. Their base class differs between its releases.
_PREFIX = "_simconf_"
_ROWS = "t"
_SIZE = {"duckdb": "LEN", "postgres": "CARDINALITY", "spark": "SIZE", "bigquery": "ARRAY_LENGTH"}


def call(name: str, *arguments: Sql) -> Sql:
    return exp.Anonymous(this=name, expressions=[exp.convert(a, copy=True) for a in arguments])


def number(value: float) -> Sql:
    """For use beside a double, which makes a double of it."""
    if math.isinf(value):
        return exp.cast(exp.Literal.string("Infinity" if value > 0 else "-Infinity"), "double")
    return exp.Literal.number(repr(float(value)).removesuffix(".0"))


def divided(top: Sql, bottom: Sql) -> Sql:
    quotient = top / bottom
    quotient.set("typed", True)  # The top is a double, so sqlglot need not cast them.
    return quotient


def case(*branches: tuple[Sql, Sql], otherwise: Sql = None) -> Sql:
    default = None if otherwise is None else exp.convert(otherwise, copy=True)
    if not branches:
        return default or exp.null()
    ifs = [exp.If(this=when.copy(), true=exp.convert(then, copy=True)) for when, then in branches]
    return exp.Case(ifs=ifs, default=default)


def is_null(value: Sql) -> Sql:
    return value.is_(exp.null())


def finite(value: Sql) -> Sql:
    """Not true of NaN, whether an engine sorts it last or makes every comparison false."""
    return call("ABS", value) < number(math.inf)


def within(value: Sql, low: float, high: float) -> Sql:
    return value.between(number(low), number(high))


def clipped(value: Sql, low: float, high: float) -> Sql:
    value = call("GREATEST", value, number(low)) if math.isfinite(low) else value
    return call("LEAST", value, number(high)) if math.isfinite(high) else value


def joined(parts: Sequence[Sql], join: Callable[[Sql, Sql], Sql]) -> Sql:
    """In halves, as engines limit the depth of an expression and there may be 1,000 parts."""
    if len(parts) == 1:
        return parts[0]
    middle = (len(parts) + 1) // 2
    return join(joined(parts[:middle], join), joined(parts[middle:], join))


@dataclass
class Query:
    """A chain of steps, each of which names values for the later ones."""

    dialect: str
    steps: dict[str, dict[str, Sql]] = field(default_factory=dict)
    costly: set[str] = field(default_factory=set)

    @property
    def _lateral(self) -> bool:
        """These engines cannot leave columns out of a *, so their steps are joined to the table."""
        return self.dialect in ("postgres", "spark")

    def name(self, text: str) -> Sql:
        # BigQuery reads escapes inside a quoted name, and allows neither sign in one.
        if not text or "\0" in text or (self.dialect == "bigquery" and set(text) & set("`\\")):
            raise InputError(f"{text!r} cannot be a name in this SQL dialect. Rename it.")
        return exp.to_identifier(text, quoted=True)

    def column(self, name: str) -> Sql:
        rows = exp.to_identifier(_ROWS) if self._lateral else None
        return exp.Column(this=self.name(name), table=rows)

    def constant(self, value: Any) -> Sql:
        """For use on its own, where most engines would take 0.1 for a decimal."""
        if not isinstance(value, float):
            return exp.convert(value)
        bare = exp.Literal.number(repr(value))
        return bare if self.dialect == "bigquery" else exp.cast(bare, "double")

    def step(self, title: str, *, costly: bool = False, **values: Sql) -> list[Sql]:
        """Name values in the step of that title, which is new or else keeps its place."""
        if costly:
            self.costly.add(title)
        # In a WITH clause they stand among the table's own columns.
        prefix, table = ("", title) if self._lateral else (_PREFIX, None)
        self.steps.setdefault(title, {}).update({prefix + n: v for n, v in values.items()})
        return [exp.column(prefix + name, table) for name in values]

    def folded(self, text: Sql) -> Sql:
        """In lower case, with single spaces."""
        everywhere = ["g"] if self.dialect in ("duckdb", "postgres") else []
        return call("LOWER", call("TRIM", call("REGEXP_REPLACE", text, r"\s+", " ", *everywhere)))

    def list_of(self, members: Sequence[tuple[Sql, Sql]]) -> Sql:
        """The values whose condition holds, in order."""
        if self.dialect == "bigquery":
            lists = (case((when, exp.array(v)), otherwise=exp.array()) for when, v in members)
            return call("ARRAY_CONCAT", *lists)
        padded = exp.Array(expressions=[case(member) for member in members])
        if self.dialect == "postgres":
            return call("ARRAY_REMOVE", padded, exp.null())
        if self.dialect == "spark":
            return call("ARRAY_COMPACT", padded)
        keep = exp.Lambda(
            this=exp.not_(is_null(exp.column("x"))),
            expressions=[exp.to_identifier("x")],
            colon=True,
        )
        return call("LIST_FILTER", padded, keep)

    def size(self, values: Sql) -> Sql:
        return call(_SIZE[self.dialect], values)

    def sql(self, table: str, results: dict[str, Sql]) -> str:
        """Every column of the table, whatever they are, and the results, but no step's values."""
        parts = [self.name(part) for part in table.split(".")]
        if len(parts) > 3:
            raise InputError(f"table has at most three parts, catalog.schema.table: {table!r}.")
        source = exp.Table(**dict(zip(("this", "db", "catalog"), parts[::-1], strict=False)))
        added = [exp.Alias(this=value, alias=self.name(name)) for name, value in results.items()]
        query = (self._laterals if self._lateral else self._with_clauses)(source, added)
        _tidy_brackets(query)
        text = query.sql(self.dialect, pretty=True, max_text_width=100)
        if self.dialect == "spark" and "${" in text:
            raise InputError(
                "Spark replaces ${…} even inside quotes, and a name or label holds it. Rename that."
            )
        return text

    def _with_clauses(self, source: Sql, added: list[Sql]) -> Sql:
        if self.dialect == "bigquery":  # Or a column that has the table's name means the whole row.
            source.set("alias", exp.TableAlias(this=exp.to_identifier(f"{_PREFIX}rows")))
        hidden = [exp.column(name) for values in self.steps.values() for name in values]
        query = exp.select(exp.Star(except_=hidden), *added)
        for title, values in self.steps.items():
            step = exp.select(exp.Star(), *_aliased(values)).from_(source, copy=False)
            query = query.with_(f"with_{title}", step, copy=False)
            source = exp.to_table(f"with_{title}")
        return query.from_(source, copy=False)

    def _laterals(self, source: Sql, added: list[Sql]) -> Sql:
        source.set("alias", exp.TableAlias(this=exp.to_identifier(_ROWS)))
        own = exp.Column(this=exp.Star(), table=exp.to_identifier(_ROWS))
        query = exp.select(own, *added).from_(source, copy=False)
        for title, values in self.steps.items():
            step = exp.select(*_aliased(values))
            if self.dialect == "postgres" and title in self.costly:
                step = step.offset(0)  # Or it computes a value again wherever it is named.
            alias = exp.TableAlias(this=exp.to_identifier(title))
            lateral = exp.Lateral(this=exp.Subquery(this=step), alias=alias)
            query.append("joins", exp.Join(this=lateral, kind="CROSS"))
        return query


def _tidy_brackets(query: Sql) -> None:
    """sqlglot spreads a bracket over three lines, but keeps a call with no name on one."""
    for bracket in list(query.find_all(exp.Paren)):
        if isinstance(inner := bracket.this, exp.Add | exp.Sub | exp.Mul):
            needless = isinstance(bracket.parent, exp.Predicate)
            bracket.replace(inner if needless else exp.Anonymous(this="", expressions=[inner]))


def _aliased(values: dict[str, Sql]) -> list[Sql]:
    return [exp.Alias(this=value, alias=exp.to_identifier(name)) for name, value in values.items()]
