"""Counts the kinds of syntax in some modules of the standard library."""
import ast
import collections
import pathlib

sources = sorted(pathlib.Path(ast.__file__).parent.glob("*.py"))[:60]
trees = {path.name: ast.parse(path.read_bytes()) for path in sources}
kinds = collections.Counter(type(n).__name__ for tree in trees.values() for n in ast.walk(tree))
print(kinds.most_common(10))
