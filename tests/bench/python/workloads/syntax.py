"""Parses modules of the standard library, walks their trees and writes them out again."""
import ast
from pathlib import Path

paths = sorted(Path(ast.__file__).parent.glob("[a-o]*.py"))
trees = [ast.parse(path.read_bytes()) for path in paths]
print(sum(len(ast.unparse(tree)) + len(ast.dump(tree)) for tree in trees))
print(sum(len(compile(tree, "tree", "exec").co_consts) for tree in trees))
