"""Colours `.big` files in Pygments, which finds this by its entry point. editors/ has the same for TextMate."""

from pygments.lexer import RegexLexer, bygroups  # type: ignore[import-untyped]
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace  # type: ignore[import-untyped]

from big2prism._language.syntax import KEYWORDS, KINDS, TYPES
from big2prism._language.values import FUNCTIONS

_END = r"(?![\w'])"
# Our own words are not reserved, so what follows tells them from names.
_OUR_WORDS = (
    r'include(?=\s*")|(?:actions|observe)(?=\s*=)|(?:table|rewards|each|rule)(?= +[a-z][\w\']* *[(=\[])|region(?= +\w)'
)


class BigLexer(RegexLexer):  # type: ignore[misc]
    name = "Bigraph model"
    aliases = ["big", "bigrapher", "big2prism"]
    filenames = ["*.big"]

    tokens = {
        "root": [
            (r"\s+", Whitespace),
            (r"#.*", Comment.Single),
            (r'"[^"\n]*"', String),
            (rf"(begin)( +)({'|'.join(KINDS)}){_END}", bygroups(Keyword, Whitespace, Keyword.Type)),
            (rf"(?:{'|'.join(TYPES)}){_END}", Keyword.Type),
            (rf"inf{_END}|\d[\d_]*(?:\.[\d_]*)?(?:[eE][+-]?\d[\d_]*)?", Number),
            (rf"(?:{'|'.join(sorted(KEYWORDS))}){_END}|{_OUR_WORDS}", Keyword),
            (rf"(?:and|or|not){_END}(?=\s*[\w(\"-])", Operator.Word),
            (rf"(?:{'|'.join(FUNCTIONS)})(?=\()|_", Name.Builtin),
            (r"[A-Z][\w']*", Name.Class),
            (r"[a-z][\w']*", Name),
            (r"-\[|\]--?>|--?>|[-+*/%^|=!<>?:@.]", Operator),
            (r"[()\[\]{},;]", Punctuation),
        ]
    }
