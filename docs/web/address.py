"""`make address URL=...`: store the repository's address in pyproject.toml and in the notebooks."""

import json
import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent.parent
GITHUB = "https://github.com/"
# None of these characters has a special meaning in a Python string, in TOML, in HTML or in a URL.
OWNER_AND_NAME = r"[A-Za-z0-9][A-Za-z0-9_-]{0,38}/(?!\.+$)[A-Za-z0-9._-]{1,100}"
MAX_LINE_LENGTH = 100  # as `make lint` requires


def checked(address: str) -> str:
    """Return the address without a final "/" or ".git". Colab opens only GitHub's repositories."""
    plain = address.removesuffix("/").removesuffix(".git")
    if not re.fullmatch(re.escape(GITHUB) + OWNER_AND_NAME, plain):
        raise ValueError(f"The address must have the form {GITHUB}OWNER/NAME, not {address!r}.")
    return plain


def configured() -> str | None:
    """Return the address in pyproject.toml, or None if there is none."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    address = project.get("urls", {}).get("Repository")
    if address is None:
        return None
    return checked(address)


def _project_with(address: str) -> str:
    """Return the text of pyproject.toml with this address. Comments and layout are kept."""
    text = (ROOT / "pyproject.toml").read_text("utf-8")
    if "[project.urls]\n" not in text:
        text = text.replace("[project.scripts]\n", "[project.urls]\n\n[project.scripts]\n")
    text = re.sub(r"(?m)^Repository *=.*\n", "", text)
    text = text.replace("[project.urls]\n", f'[project.urls]\nRepository = "{address}"\n')
    if "Repository" not in tomllib.loads(text)["project"].get("urls", {}):
        raise ValueError("Add the line [project.urls] to pyproject.toml, and try again.")
    return text


def _notebook_with(address: str, path: Path) -> str:
    """Return the text of a notebook with this address in its `install` cell."""
    notebook = json.loads(path.read_text("utf-8"))
    for cell in notebook["cells"]:
        if "install" not in cell["metadata"].get("tags", []):
            continue
        lines = "".join(cell["source"]).splitlines(keepends=True)
        for number, line in enumerate(lines):
            old = re.match(r'repository = "[^"]*"(?P<comment>.*)', line)
            if old is None:
                continue
            statement = f'repository = "{address}"'
            if len(statement + old["comment"]) <= MAX_LINE_LENGTH:
                statement += old["comment"]
            lines[number] = statement + "\n"
            cell["source"] = lines
            return json.dumps(notebook, indent=1, ensure_ascii=False) + "\n"
    raise ValueError(f'{path.name} has no cell with the tag `install` and a line repository = "".')


def store(address: str) -> None:
    """Write the address to every file that holds it. After a ValueError, no file has changed."""
    address = checked(address)
    texts = {ROOT / "pyproject.toml": _project_with(address)}
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        texts[path] = _notebook_with(address, path)
    for path, text in texts.items():
        path.write_text(text, "utf-8", newline="\n")
    print(f"Wrote {address} to pyproject.toml and to {len(texts) - 1} notebooks.")


if __name__ == "__main__":
    if len(sys.argv) != 2 or not sys.argv[1]:
        sys.exit(f"Usage: make address URL={GITHUB}OWNER/NAME")
    try:
        store(sys.argv[1])
    except ValueError as error:
        sys.exit(str(error))
