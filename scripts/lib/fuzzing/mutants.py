"""Mechanical changes to C source, of one token or one statement each.

They are found without parsing, so some do not compile; the caller discards those."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from .project import ROOT

# Nothing in these is changed. A macro's body is code, and may be.
INERT = re.compile(r"""/\*.*?\*/ | //[^\n]* | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*'
                       | ^[ ]*\#[ ]*(?!define)(?:\\\n|[^\n])* | _Static_assert\(.*?\);""",
                   re.DOTALL | re.MULTILINE | re.VERBOSE)
RELATIONS = {"<": "<=", "<=": "<", ">": ">=", ">=": ">", "==": "!=", "!=": "==", "&&": "||",
             "||": "&&"}
# The formatter puts spaces around a binary operator, which tells it from the others.
RELATION = re.compile(r"(?<= )(?:[<>]=?|[=!]=|&&|\|\|)(?=\s)")
OFF_BY_ONE = re.compile(r" [+-] 1\b(?![.])")
NUMBER = re.compile(r"(?<![\w.])(0x[0-9a-fA-F]+|0|[1-9]\d*)(?=[uUlL]*\b(?![.]))")
TRUTH = re.compile(r"\b(?:true|false)\b")
CONDITION = re.compile(r"\b(?:if|while) \(")
# An indented call, assignment or jump, which starts where another statement or a label ended.
STATEMENT = re.compile(r"(?:[;{}):]|\belse)\s*\n +(?=((?:break|continue|return);"
                       r"|(?!return |do |else |if |for |while |switch )[*(+-]*\w[\w.>\[\]()-]*"
                       r"(?:\(| [-+*/|&^<>]*= |\+\+|--)[^;{}]*;))")


@dataclass(frozen=True)
class Mutant:
    file: str
    start: int
    old: str
    new: str
    kind: str

    def applied_to(self, text: str) -> str:
        kept_lines = "\n" * (self.old.count("\n") - self.new.count("\n"))
        return text[:self.start] + self.new + kept_lines + text[self.start + len(self.old):]

    def describe(self, text: str) -> str:
        line = text.count("\n", 0, self.start) + 1
        column = self.start - text.rfind("\n", 0, self.start)
        old, new = (" ".join(code.split()) for code in (self.old, self.new))
        return f"{self.file}:{line}:{column}: {self.kind}: `{old}` to `{new}`"


def closing_bracket(code: str, start: int) -> int:
    depth = 1
    for position in range(start, len(code)):
        depth += {"(": 1, ")": -1}.get(code[position], 0)
        if depth == 0:
            return position
    return len(code)


def mutants_in(file: str, text: str) -> Iterator[Mutant]:
    code = INERT.sub(lambda inert: re.sub(r"[^\n]", " ", inert[0]), text)
    for found in RELATION.finditer(code):
        yield Mutant(file, found.start(), found[0], RELATIONS[found[0]], "relation")
    for found in OFF_BY_ONE.finditer(code):
        yield Mutant(file, found.start(), found[0], "", "off by one")
    for found in NUMBER.finditer(code):
        successor = format(int(found[0], 0) + 1, "#x" if found[0].startswith("0x") else "d")
        yield Mutant(file, found.start(), found[0], successor, "constant")
    for found in TRUTH.finditer(code):
        yield Mutant(file, found.start(), found[0], str(found[0] == "false").lower(), "constant")
    for found in CONDITION.finditer(code):
        condition = text[found.end():closing_bracket(code, found.end())]
        yield Mutant(file, found.end(), condition, f"!({condition})", "negation")
    for found in STATEMENT.finditer(code):
        yield Mutant(file, found.start(1), text[found.start(1):found.end(1)], ";", "deletion")


def mutants_under(folders: list[str]) -> list[Mutant]:
    paths = sorted(path for folder in folders for path in (ROOT / folder).rglob("*.[ch]"))
    return [mutant for path in paths
            for mutant in mutants_in(str(path.relative_to(ROOT)), path.read_text())]
