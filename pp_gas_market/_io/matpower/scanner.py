"""A place in the text of a MATLAB file, past its comments."""

import re

from .syntax import Refusal, refusal

_BLOCK_MARK = re.compile(r"^[^\S\n]*[%#]([{}])[^\S\n]*$", re.MULTILINE)
# Blanks, a comment, or three dots that continue the line. Old editors end a file with Ctrl-Z.
_GAP = re.compile(r"(?:[^\S\n]+|[%#].*|\.\.\..*\n?|\x1a)*")


class Scanner:
    def __init__(self, text: str) -> None:
        self.text = _without_block_comments(text.replace("\r\n", "\n").replace("\r", "\n"))
        self.at = 0
        self._counted_to, self._line = 0, 1

    @property
    def line(self) -> int:
        if self.at < self._counted_to:
            self._counted_to, self._line = 0, 1
        self._line += self.text.count("\n", self._counted_to, self.at)
        self._counted_to = self.at
        return self._line

    @property
    def last_line(self) -> int:
        return self.text.rstrip().count("\n") + 1

    def after_gap(self) -> int:
        """Where the next token starts."""
        gap = _GAP.match(self.text, self.at)
        return gap.end() if gap else self.at

    def next_letter(self) -> str:
        """The first letter of the next token, which is not taken. Empty at the end of the file."""
        start = self.after_gap()
        return self.text[start : start + 1]

    def sees(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self.text, self.after_gap())

    def take(self, pattern: re.Pattern[str]) -> str:
        """The next token if it fits, and otherwise an empty text."""
        found = self.sees(pattern)
        if found is None:
            return ""
        self.at = found.end()
        return found[0]

    def take_letter(self, letters: str) -> str:
        letter = self.next_letter()
        if not letter or letter not in letters:
            return ""
        self.at = self.after_gap() + 1
        return letter

    def unexpected(self) -> Refusal:
        self.at = self.after_gap()
        rest = self.text[self.at : self.at + 30].partition("\n")[0].strip()
        return refusal(self.line, f"{rest!r} is not understood" if rest else "the statement is not finished")


def _without_block_comments(text: str) -> str:
    """They may be nested. Their line ends stay, so that lines keep their numbers."""
    if "%{" not in text and "#{" not in text:
        return text
    kept, start, depth = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text):
        if mark[1] == "{":
            if not depth:
                kept.append(text[start : mark.start()])
                start = mark.start()
            depth += 1
        elif depth:
            depth -= 1
            if not depth:
                kept.append("\n" * text.count("\n", start, mark.end()))
                start = mark.end()
    if depth:
        raise refusal(text.count("\n", 0, start) + 1, "the block comment is never closed")
    return "".join(kept) + text[start:]
