"""Commands as the user's shell takes them."""

import os
import re
import shlex

# cmd.exe has a `verify` of its own, which it finds before any program.
ON_WINDOWS = os.name == "nt"


def program() -> str:
    return "ldpc-verify" if ON_WINDOWS else "verify"


def _for_windows(word: str) -> str:
    """cmd.exe reads the line first, and the program then splits it into arguments."""
    if re.fullmatch(r"[\w./\\:=+-]+", word, re.ASCII):
        return word
    # Backslashes are special only before a quote. A doubled quote keeps cmd.exe inside the quotes.
    parts = [re.sub(r'(\\+)(?="|\Z)', r"\1\1", part).replace('"', '""') for part in word.split("%")]
    # No quotes keep cmd.exe from expanding %NAME%, so each percent sign stands outside them.
    return "^%".join(f'"{part}"' if part else "" for part in parts) or '""'


def quoted(word: str) -> str:
    return _for_windows(word) if ON_WINDOWS else shlex.quote(word)
