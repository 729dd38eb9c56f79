"""usage: generate.py BFM VERSION SHARE: writes the man pages and the completions below SHARE."""
import sys
from pathlib import Path

import completion
import roff
from helptext import read_all


def generate(bfm: str, version: str, share: str) -> None:
    main, verbs = read_all(bfm)
    appendix = Path(__file__).with_name("appendix.roff").read_text()
    bash = completion.bash(main, verbs)
    files = {
        "man/man1/bfm.1": roff.page(main, version, verbs, appendix),
        **{f"man/man1/{roff.page_name(v)}.1": roff.page(v, version, [main]) for v in verbs},
        "bash-completion/completions/bfm": bash,
        "bash-completion/completions/bfm-plot": bash,
        "zsh/site-functions/_bfm": completion.zsh(verbs),
    }
    for name, text in files.items():
        path = Path(share, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    generate(*sys.argv[1:])
