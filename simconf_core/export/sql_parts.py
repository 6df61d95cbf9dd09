"""The pieces of a query that differ between engines, or that must be exact to the last bit."""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from sqlglot import exp

from simconf_core.errors import InputError

Sql = Any  # A sqlglot expression. Their base class differs between its releases.
_PREFIX = "_simconf_"
# Adding this share of a float's size gives the next float (Rump, Zimmermann, Boldo, Melquiond).
_STEP = 2.0**-53 * (1 + 2.0**-52)
_SIZE = {"duckdb": "LEN", "postgres": "CARDINALITY", "spark": "SIZE", "bigquery": "ARRAY_LENGTH"}


def call(name: str, *arguments: Sql) -> Sql:
    return exp.Anonymous(this=name, expressions=[exp.convert(a, copy=True) for a in arguments])


def double(value: float) -> Sql:
    """From text, as most engines would read a bare 0.1 as a decimal."""
    text = repr(float(value)).replace("inf", "Infinity")
    return exp.cast(exp.Literal.string(text), "double")


def constant(value: Any) -> Sql:
    return double(value) if isinstance(value, float) else exp.convert(value)


def divided(top: Sql, bottom: Sql) -> Sql:
    quotient = top / bottom
    quotient.set("typed", True)  # Both are doubles, so sqlglot need not cast them.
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
    return call("ABS", value) < double(math.inf)


def within(value: Sql, low: float, high: float) -> Sql:
    return value.between(double(low), double(high))


def clipped(value: Sql, low: float, high: float) -> Sql:
    value = call("GREATEST", value, double(low)) if math.isfinite(low) else value
    return call("LEAST", value, double(high)) if math.isfinite(high) else value


def joined(parts: Sequence[Sql], join: Callable[[Sql, Sql], Sql]) -> Sql:
    """In halves, as engines limit the depth of an expression and there may be 1,000 parts."""
    if len(parts) == 1:
        return parts[0]
    middle = (len(parts) + 1) // 2
    return join(joined(parts[:middle], join), joined(parts[middle:], join))


def gap(value: Sql) -> Sql:
    """Add or subtract this to reach a neighbouring float. PostgreSQL refuses an underflow to 0."""
    return call("GREATEST", call("ABS", value), double(sys.float_info.min)) * double(_STEP)


def furthest(guess: Sql, step: Sql, admits: Callable[[Sql], Sql]) -> Sql:
    """The last float admitted, going by `step`, given a guess that is at most one float off."""
    return case(
        (admits(guess + step), guess + step), (admits(guess), guess), otherwise=guess - step
    )


@dataclass
class Query:
    """A chain of steps, each of which names values for the later ones."""

    dialect: str
    steps: list[tuple[str, dict[str, Sql]]] = field(default_factory=list)

    def name(self, text: str) -> Sql:
        # BigQuery reads escapes inside a quoted name, and allows neither sign in one.
        if not text or "\0" in text or (self.dialect == "bigquery" and set(text) & set("`\\")):
            raise InputError(f"{text!r} cannot be a name in this SQL dialect. Rename it.")
        return exp.to_identifier(text, quoted=True)

    def column(self, name: str) -> Sql:
        return exp.Column(this=self.name(name))

    def step(self, title: str, **values: Sql) -> list[Sql]:
        named = {_PREFIX + name: value for name, value in values.items()}
        self.steps.append((f"{_PREFIX}{len(self.steps) + 1}_{title}", named))
        return [exp.column(name) for name in named]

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
        chain = self._laterals if self.dialect in ("postgres", "spark") else self._with_clauses
        text = chain(source, added).sql(self.dialect, pretty=True, max_text_width=100)
        if self.dialect == "spark" and "${" in text:
            raise InputError(
                "Spark replaces ${…} even inside quotes, and a name or label holds it. Rename that."
            )
        return text

    def _with_clauses(self, source: Sql, added: list[Sql]) -> Sql:
        hidden = [exp.column(name) for _, values in self.steps for name in values]
        except_ = "except_" if "except_" in exp.Star.arg_types else "except"
        query = exp.select(exp.Star(**{except_: hidden}), *added)
        for title, values in self.steps:
            step = exp.select(exp.Star(), *_aliased(values)).from_(source, copy=False)
            query, source = query.with_(title, step, copy=False), exp.to_table(title)
        return query.from_(source, copy=False)

    def _laterals(self, source: Sql, added: list[Sql]) -> Sql:
        """For engines that cannot leave columns out of a *."""
        rows = exp.to_identifier(f"{_PREFIX}rows")
        source.set("alias", exp.TableAlias(this=rows))
        own = exp.Column(this=exp.Star(), table=rows.copy())
        query = exp.select(own, *added).from_(source, copy=False)
        for title, values in self.steps:
            step = exp.select(*_aliased(values))
            if self.dialect == "postgres":
                step = step.offset(0)  # Or it computes a value again wherever it is named.
            alias = exp.TableAlias(this=exp.to_identifier(title))
            lateral = exp.Lateral(this=exp.Subquery(this=step), alias=alias)
            query.append("joins", exp.Join(this=lateral, kind="CROSS"))
        return query


def _aliased(values: dict[str, Sql]) -> list[Sql]:
    return [exp.Alias(this=value, alias=exp.to_identifier(name)) for name, value in values.items()]
