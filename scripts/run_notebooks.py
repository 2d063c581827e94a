"""Execute the example notebooks, and write them with their outputs to the folder that is given."""

import sys
from pathlib import Path

import jupytext
from nbclient import NotebookClient


def main(out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    for source in sorted((Path(__file__).parents[1] / "notebooks").glob("*.py")):
        notebook = jupytext.read(source)
        NotebookClient(notebook, timeout=600, resources={"metadata": {"path": out}}).execute()
        jupytext.write(notebook, target := out / f"{source.stem}.ipynb")
        print(f"Wrote {target}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
