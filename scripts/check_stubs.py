"""Check the stubs in canondb/_kernel against the extension that is built.

mypy's stubtest finds the names that only one side has. It cannot see into nanobind's functions,
so their parameters are compared here, through the signatures that nanobind keeps.
"""

import ast
import importlib
import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
#: In nanobind's signatures, a default value is a backslash and a number, and arrays have keywords.
NOT_PYTHON = re.compile(r"\\=?\d+|ndarray\[[^]]*\]")
#: What stubtest says of everything that nanobind makes.
NANOBIND = re.compile(
    r"is not a function$|metaclass differs$|is a disjoint base at runtime|\.__nb_\w+ is not present"
    r"|\.__init__ is inconsistent, stub does not have \*"
)


def name_faults():
    command = [sys.executable, "-m", "mypy.stubtest", "canondb._kernel", "--concise"]
    command += ["--mypy-config-file", "pyproject.toml"]
    ran = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    said = (ran.stdout + ran.stderr).splitlines()
    return [line for line in said if ran.returncode and not NANOBIND.search(line)]


def parameters(function):
    """Return each parameter's name, or None for one that has none, and whether it is optional."""
    given = function.args
    positional = [None] * len(given.posonlyargs) + [each.arg for each in given.args]
    required = len(positional) - len(given.defaults)
    found = [(name, place >= required) for place, name in enumerate(positional)]
    keywords = zip(given.kwonlyargs, given.kw_defaults, strict=True)
    return found + [(each.arg, default is not None) for each, default in keywords]


def agree(stub, real):
    return len(stub) == len(real) and all(
        ours[1] == theirs[1] and (theirs[0] is None or ours[0] in (None, theirs[0]))
        for ours, theirs in zip(stub, real, strict=True)
    )


def parameter_faults(body, owner, path):
    for node in body:
        real = getattr(owner, getattr(node, "name", ""), None)
        if isinstance(node, ast.ClassDef):
            yield from parameter_faults(node.body, real, f"{path}.{node.name}")
        elif isinstance(node, ast.FunctionDef) and hasattr(real, "__nb_signature__"):
            texts = [NOT_PYTHON.sub("...", each[0]) for each in real.__nb_signature__]
            overloads = [parameters(ast.parse(f"{text}: ...").body[0]) for text in texts]
            if not any(agree(parameters(node), overload) for overload in overloads):
                yield f"{path}.{node.name} has other parameters than {' or '.join(texts)}"


def main():
    faults = name_faults()
    for stub in sorted(ROOT.glob("canondb/_kernel/*.pyi")):
        name = f"canondb._kernel.{stub.stem}".removesuffix(".__init__")
        module = importlib.import_module(name)
        faults += parameter_faults(ast.parse(stub.read_text()).body, module, name)
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
