"""The formula grammar. A formula is parsed as data and never evaluated as Python."""

import re
from dataclasses import dataclass
from itertools import combinations
from typing import Literal, NoReturn

from onestep.errors import InputError

_TOKEN = re.compile(
    r"""\s*(?:
        `(?P<quoted>(?:[^`]|``)+)`
      | "(?P<text>(?:[^"]|"")*)" | '(?P<text2>(?:[^']|'')*)'
      | (?P<number>-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?![\w.])
      | (?P<name>[\w.]+)
      | (?P<sign>==|\S)
    )""",
    re.VERBOSE,
)
_PLAIN_NAME = re.compile(r"[^\W\d][\w.]*")
_MOST_CROSSED = 6
_GRAMMAR = (
    "Write response ~ term + term. A term is a column, log(c), c^2, a:b or a*b. A response is "
    'a column, log(c), c > 0 or c == "text". Put backticks around a name with spaces or signs.'
)


def quote_name(name: str) -> str:
    """A column's name as a formula spells it."""
    return name if _PLAIN_NAME.fullmatch(name) else "`" + name.replace("`", "``") + "`"


@dataclass(frozen=True)
class Variable:
    """A column, or one of the grammar's functions of it.

    ``operand`` is what the column is compared with, for the forms "above" and "equals".
    """

    column: str
    form: Literal["plain", "log", "square", "above", "equals"] = "plain"
    operand: float | str = 0.0

    def __str__(self) -> str:
        name = quote_name(self.column)
        if isinstance(self.operand, str):
            operand = '"' + self.operand.replace('"', '""') + '"'
        else:
            operand = f"{self.operand:.15g}"
        return {
            "plain": name,
            "log": f"log({name})",
            "square": f"{name}^2",
            "above": f"{name} > {operand}",
            "equals": f"{name} == {operand}",
        }[self.form]


@dataclass(frozen=True)
class Formula:
    """A response and its terms. Each term is a product of variables; ``a*b`` is spelled out."""

    response: Variable
    terms: tuple[tuple[Variable, ...], ...]

    @property
    def columns(self) -> list[str]:
        """Every column named, the response last."""
        predictors = [variable.column for term in self.terms for variable in term]
        return list(dict.fromkeys([*predictors, self.response.column]))

    def __str__(self) -> str:
        return f"{self.response} ~ " + " + ".join(":".join(map(str, t)) for t in self.terms)


def parse_formula(text: str | Formula) -> Formula:
    """Read ``response ~ term + term``.

    Raises
    ------
    InputError
        If the text is outside the grammar. The message says where.
    """
    return text if isinstance(text, Formula) else _Parser(text).formula()


class _Parser:
    """Recursive descent, one method a rule of the grammar."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = list(_TOKEN.finditer(text))
        self.position = 0

    def formula(self) -> Formula:
        response = self.response()
        self.expect("~")
        terms = self.crossing()
        while self.take("sign", "+"):
            terms += self.crossing()
        if self.position < len(self.tokens):
            self.fail("+, * or :")
        if any(variable.column == response.column for term in terms for variable in term):
            raise InputError(
                f"The formula {self.text} has {response.column} on both sides. "
                "Take it out of the terms."
            )
        first_spelling = {frozenset(term): term for term in reversed(terms)}
        distinct = dict.fromkeys(first_spelling[frozenset(term)] for term in terms)
        return Formula(response, tuple(sorted(distinct, key=len)))

    def response(self) -> Variable:
        variable = self.variable()
        if variable.form != "plain":
            return variable
        if self.take("sign", ">"):
            return Variable(variable.column, "above", self.number("a number"))
        if not self.take("sign", "=="):
            return variable
        for kind, quote in (("text", '"'), ("text2", "'")):
            if (label := self.take(kind)) is not None:
                return Variable(variable.column, "equals", label.replace(quote * 2, quote))
        return Variable(variable.column, "equals", self.number("text in quotes, or a number"))

    def crossing(self) -> list[tuple[Variable, ...]]:
        products = [self.product()]
        while self.take("sign", "*"):
            products.append(self.product())
        if len(products) > _MOST_CROSSED:
            raise InputError(
                f"The formula {self.text} crosses {len(products)} terms with *. "
                f"Cross at most {_MOST_CROSSED}."
            )
        return [
            tuple(dict.fromkeys(variable for product in chosen for variable in product))
            for size in range(1, len(products) + 1)
            for chosen in combinations(products, size)
        ]

    def product(self) -> list[Variable]:
        variables = [self.predictor()]
        while self.take("sign", ":"):
            variables.append(self.predictor())
        return variables

    def predictor(self) -> Variable:
        variable = self.variable()
        if variable.form == "plain" and self.take("sign", "^"):
            if not self.take("number", "2"):
                self.fail("2, the only power")
            return Variable(variable.column, "square")
        return variable

    def variable(self) -> Variable:
        name = self.name()
        if name != "log" or not self.take("sign", "("):
            return Variable(name)
        inner = self.name()
        self.expect(")")
        return Variable(inner, "log")

    def name(self) -> str:
        if quoted := self.take("quoted"):
            return quoted.replace("``", "`")
        return self.take("name") or self.fail("a column")

    def number(self, wanted: str) -> float:
        return float(self.take("number") or self.fail(wanted))

    def expect(self, sign: str) -> None:
        if not self.take("sign", sign):
            self.fail(sign)

    def take(self, kind: str, spelling: str | None = None) -> str | None:
        """Consume and return the next token, if it is of this kind and spelling."""
        if self.position == len(self.tokens):
            return None
        found = self.tokens[self.position][kind]
        if found is None or spelling not in (None, found):
            return None
        self.position += 1
        return found

    def fail(self, wanted: str) -> NoReturn:
        where = "at its end"
        if self.position < len(self.tokens):
            where = f"where it has {self.text[self.tokens[self.position].start() :].strip()}"
        raise InputError(
            f"The formula {self.text.strip() or '(empty)'} cannot be read: "
            f"expected {wanted} {where}. {_GRAMMAR}"
        )
