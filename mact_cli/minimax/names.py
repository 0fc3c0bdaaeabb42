"""What an emitted function is called."""

import keyword
import re

from mact_cli.errors import UsageError

_C_WORDS = (
    "break case const continue default do double else enum extern float for goto if inline int "
    "long return short sizeof static struct switch typedef union unsigned void volatile while main "
    "bool true false"
)
_RESERVED = {
    "c": f"{_C_WORDS} auto char register restrict signed",
    "glsl": f"{_C_WORDS} attribute discard flat half in inout out precision smooth uniform varying",
    "python": " ".join(keyword.kwlist),
    "rust": "as async await box break const continue crate dyn else enum extern false fn for if "
    "impl in let loop main match mod move mut pub ref return self Self static struct super trait "
    "true type unsafe use where while yield _ abstract become do final gen macro override priv try "
    "typeof unsized virtual",
}


def check_name(name: str, language: str) -> None:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name):
        raise UsageError(f"--name {name!r:.80} is no identifier; use letters, digits and _")
    if name in _RESERVED[language].split():
        raise UsageError(f"--name {name} is a reserved word in {language}; choose another")


def default_name(function: str) -> str:
    """cbrt and exp(x) become cbrt_approx and exp_approx; a longer formula is just approx."""
    simple = re.fullmatch(r"([a-z][a-z0-9_.-]+?)(\(x\))?", function.lower())
    if simple is None or not (simple[2] or "_" in simple[1] or simple[1].isalnum()):
        return "approx"
    return re.sub(r"[.-]", "_", simple[1]) + "_approx"
