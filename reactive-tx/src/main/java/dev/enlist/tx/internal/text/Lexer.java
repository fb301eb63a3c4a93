package dev.enlist.tx.internal.text;

import java.util.BitSet;
import java.util.Set;
import java.util.stream.IntStream;

/** Cuts SQL into tokens by the rules of one server, in one pass with a few characters of lookahead. */
public final class Lexer {

    /** Keywords that are followed by an expression, as opposed to words that are themselves an expression. */
    private static final Set<String> BEFORE_EXPRESSION = Set.of(
            ("all and any asymmetric between both by case default distinct else elseif escape first for from having if"
                            + " ilike in leading like limit next not offset on or placing return returning row select"
                            + " similar symmetric then to trailing using variadic when where while xor zone")
                    .split(" "));

    private static final String[] SYMBOLS =
            IntStream.range(0, 128).mapToObj(Character::toString).toArray(String[]::new);
    private static final int LONGEST_KEYWORD = 32;

    private final Chars chars;
    private final Syntax syntax;
    private final BitSet squareBrackets = new BitSet();
    private int depth;
    private int start;
    private int end;
    private String key = "";
    private boolean backslashStrings;
    private boolean inConditional;

    private boolean afterOperand;
    private boolean afterQualifier;
    private boolean afterString;
    private boolean afterLineBreak;
    private boolean escapes;
    private boolean continued;

    /** A lexer at the start of the text. */
    public Lexer(Chars chars, Syntax syntax) {
        this.chars = chars;
        this.syntax = syntax;
        this.backslashStrings = syntax == Syntax.MARIADB;
    }

    /** Continues at an index, as at the start of a statement. */
    public void restartAt(int index) {
        start = index;
        end = index;
        depth = 0;
        afterOperand = false;
        afterQualifier = false;
        afterString = false;
    }

    /** Sets whether a backslash escapes the next character in a plain string. */
    public void backslashStrings(boolean on) {
        backslashStrings = on;
    }

    /** The index of the current token's first character. */
    public int start() {
        return start;
    }

    /** The index after the current token's last character. */
    public int end() {
        return end;
    }

    /** A symbol's text, or in lower case a word that may be a keyword. Empty for any other token. */
    public String key() {
        return key;
    }

    /** The current token as it was written. */
    public String text() {
        return text(start, end);
    }

    /** How many round and square brackets are open after the current token. */
    public int depth() {
        return depth;
    }

    /** Whether the current string token continues the one on an earlier line. */
    public boolean continuesString() {
        return continued;
    }

    /** Whether backslashes are escapes in the current string token. */
    public boolean hasEscapes() {
        return escapes;
    }

    /** Whether the last token other than a comment completes a value or a name. */
    public boolean afterOperand() {
        return afterOperand;
    }

    /** The first character after the current token that is not white space. */
    int peek() {
        int i = end;
        while (isSpace(chars.at(i))) {
            i++;
        }
        return chars.at(i);
    }

    public int charAt(int index) {
        return index < 0 ? Chars.END : chars.at(index);
    }

    /**
     * Moves to the next token.
     *
     * @throws UnterminatedException if the text ends inside it
     */
    public Token next() {
        int previousEnd = end;
        int c = chars.at(end);
        while (isSpace(c)) {
            afterLineBreak |= c == '\n' || c == '\r';
            c = chars.at(++end);
        }
        start = end;
        key = "";
        Token token = c == Chars.END ? Token.END : scan(c, start == previousEnd);
        if (token != Token.LINE_COMMENT) {
            afterString = token == Token.STRING && chars.at(end - 1) == '\'';
            afterLineBreak = false;
        }
        if (!token.isComment() && token != Token.CONDITIONAL_MARK) {
            afterQualifier = key.equals(".") || (key.equals("@") && syntax != Syntax.POSTGRESQL);
            afterOperand = token == Token.SYMBOL ? c == ')' || c == ']' : !BEFORE_EXPRESSION.contains(key);
        }
        return token;
    }

    private Token scan(int c, boolean touchesPrevious) {
        int next = chars.at(start + 1);
        if (c == '\'') {
            continued = afterString && afterLineBreak && syntax == Syntax.POSTGRESQL;
            return string(start, continued ? escapes : backslashStrings);
        } else if (c == '"' && syntax == Syntax.MARIADB) {
            return string(start, backslashStrings);
        } else if (c == '"' || (c == '`' && (syntax == Syntax.MARIADB || syntax == Syntax.H2))) {
            end = closingQuote(start, c, false, "quoted name");
            return Token.QUOTED_NAME;
        } else if (c == '[' && syntax == Syntax.SQL_SERVER) {
            end = closingQuote(start, ']', false, "quoted name");
            return Token.QUOTED_NAME;
        } else if (opensLineComment(c, next)) {
            return lineComment();
        } else if (c == '/' && next == '*') {
            return blockComment();
        } else if (c == '*' && next == '/' && inConditional) {
            inConditional = false;
            end = start + 2;
            return Token.CONDITIONAL_MARK;
        } else if (c == '$') {
            return dollar(next);
        } else if (c == ':') {
            return colon(next, touchesPrevious);
        } else if (isDigit(c) || (c == '.' && isDigit(next))) {
            return number();
        } else if (isNameStart(c)) {
            return word(c, next);
        }
        return symbol(c);
    }

    private boolean opensLineComment(int c, int next) {
        if (c == '-' && next == '-') {
            return syntax != Syntax.MARIADB || chars.at(start + 2) <= ' ';
        }
        return (c == '#' && syntax == Syntax.MARIADB) || (c == '/' && next == '/' && syntax == Syntax.H2);
    }

    private Token lineComment() {
        int c = chars.at(end);
        while (c != Chars.END && c != '\n' && (c != '\r' || syntax == Syntax.MARIADB)) {
            c = chars.at(++end);
        }
        return Token.LINE_COMMENT;
    }

    private Token blockComment() {
        if (syntax == Syntax.MARIADB) {
            int bang = chars.at(start + 2) == 'M' ? start + 3 : start + 2;
            // No server reaches version 999999: dumps use it for lines that only the client reads.
            if (chars.at(bang) == '!' && !text(bang + 1, skipDigits(bang + 1)).equals("999999")) {
                inConditional = true;
                end = skipDigits(bang + 1);
                return Token.CONDITIONAL_MARK;
            }
        }
        boolean nests = syntax != Syntax.MARIADB && syntax != Syntax.ORACLE;
        end = start + 2;
        for (int open = 1; open > 0; ) {
            int c = chars.at(end++);
            if (c == Chars.END) {
                throw new UnterminatedException(start, "comment", "*/");
            } else if (c == '*' && chars.at(end) == '/') {
                open--;
                end++;
            } else if (nests && c == '/' && chars.at(end) == '*') {
                open++;
                end++;
            }
        }
        return Token.BLOCK_COMMENT;
    }

    private Token string(int quote, boolean withEscapes) {
        escapes = withEscapes;
        end = closingQuote(quote, chars.at(quote), withEscapes, "string");
        return Token.STRING;
    }

    private int closingQuote(int quote, int closer, boolean withEscapes, String what) {
        for (int i = quote + 1; ; i++) {
            int c = chars.at(i);
            if (c == Chars.END) {
                throw new UnterminatedException(start, what, SYMBOLS[closer]);
            } else if (c == closer && chars.at(i + 1) != closer) {
                return i + 1;
            } else if (c == closer || (withEscapes && c == '\\')) {
                i++;
            }
        }
    }

    private Token dollar(int next) {
        if (isDigit(next)) {
            end = skipDigits(start + 1);
            return Token.NUMBERED_PARAMETER;
        }
        int tagEnd = syntax == Syntax.POSTGRESQL ? skipName(start + 1) : start + 1;
        if (chars.at(tagEnd) != '$' || (syntax != Syntax.POSTGRESQL && syntax != Syntax.H2)) {
            return symbol('$');
        }
        return delimitedString(tagEnd + 1, text(start, tagEnd + 1));
    }

    // This takes linear time: a partial match stops at the next dollar sign, and only a dollar sign starts a match.
    private Token delimitedString(int from, String closer) {
        for (int i = from; chars.at(i) != Chars.END; i++) {
            int matched = 0;
            while (matched < closer.length() && chars.at(i + matched) == closer.charAt(matched)) {
                matched++;
            }
            if (matched == closer.length()) {
                end = i + matched;
                escapes = false;
                continued = false;
                return Token.STRING;
            }
        }
        throw new UnterminatedException(start, "string", closer);
    }

    private Token colon(int next, boolean touchesPrevious) {
        if (next == ':') {
            end = start + 2;
            key = "::";
            return Token.SYMBOL;
        }
        // After a value, a colon is a separator and starts no parameter: arr[lo:hi], arr[lo :hi], json_object('k':v),
        // label:loop.
        boolean separates = afterOperand && (touchesPrevious || (depth > 0 && squareBrackets.get(depth - 1)));
        if (separates || !isNameStart(next)) {
            return symbol(':');
        }
        end = skipName(start + 1);
        return Token.NAMED_PARAMETER;
    }

    private Token number() {
        end = skipDigits(start);
        if (chars.at(end) == '.') {
            end = skipDigits(end + 1);
        }
        return Token.NUMBER;
    }

    private Token word(int c, int next) {
        int letter = c | 0x20;
        if (next == '\'' && syntax == Syntax.POSTGRESQL && "ebxn".indexOf(letter) >= 0) {
            continued = false;
            return string(start + 1, letter == 'e' || (letter == 'n' && backslashStrings));
        } else if (next == '&' && letter == 'u' && syntax == Syntax.POSTGRESQL && chars.at(start + 2) == '\'') {
            continued = false;
            return string(start + 2, false);
        } else if (next == '\'' && letter == 'q' && syntax == Syntax.ORACLE) {
            int opener = chars.at(start + 2);
            int pair = "[({<".indexOf(opener);
            return delimitedString(start + 3, (pair < 0 ? (char) opener : "])}>".charAt(pair)) + "'");
        }
        end = skipName(start);
        while (chars.at(end) == '$') {
            end = skipName(end + 1);
        }
        if (!afterQualifier && end - start <= LONGEST_KEYWORD) {
            char[] lower = new char[end - start];
            for (int i = 0; i < lower.length; i++) {
                int each = chars.at(start + i);
                lower[i] = (char) (each >= 'A' && each <= 'Z' ? each | 0x20 : each);
            }
            key = new String(lower);
        }
        return Token.WORD;
    }

    private Token symbol(int c) {
        if (c == '(' || c == '[') {
            squareBrackets.set(depth++, c == '[');
        } else if ((c == ')' || c == ']') && depth > 0) {
            depth--;
        }
        end = start + 1;
        key = SYMBOLS[c];
        return Token.SYMBOL;
    }

    private int skipDigits(int from) {
        int i = from;
        while (isDigit(chars.at(i))) {
            i++;
        }
        return i;
    }

    private int skipName(int from) {
        int i = from;
        while (isNamePart(chars.at(i))) {
            i++;
        }
        return i;
    }

    private String text(int from, int to) {
        StringBuilder text = new StringBuilder(to - from);
        for (int i = from; i < to; i++) {
            text.append((char) chars.at(i));
        }
        return text.toString();
    }

    /** Whether SQL counts a character as white space. */
    public static boolean isSpace(int c) {
        return c == ' ' || (c >= '\t' && c <= '\r');
    }

    public static boolean isNamePart(int c) {
        return isNameStart(c) || isDigit(c);
    }

    private static boolean isNameStart(int c) {
        return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || c >= 0x80;
    }

    private static boolean isDigit(int c) {
        return c >= '0' && c <= '9';
    }
}
