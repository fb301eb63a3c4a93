package dev.enlist.tx.internal.foreign;

import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Cuts SQL into words in upper case and single marks. It drops comments, and gives anything quoted as one quote. */
final class Words {

    private static final String QUOTED = "'";

    private final String sql;
    private final Engine engine;
    private int start;
    private int at;
    private int parentheses;

    Words(String sql, Engine engine) {
        this.sql = sql;
        this.engine = engine;
    }

    /** Whether no parenthesis is open. */
    boolean isOutermost() {
        return parentheses == 0;
    }

    /** Null at the end of the text. */
    @Nullable
    String next() {
        skipBlanks();
        if (at >= sql.length()) {
            return null;
        }
        start = at;
        char first = sql.charAt(at);
        if (first == '\'' || first == '"' || (first == '`' && engine != Engine.POSTGRES)) {
            skipQuoted(engine == Engine.MYSQL && first != '`');
            return QUOTED;
        }
        if (first == '$' && engine != Engine.MYSQL && skipDollarQuoted()) {
            return QUOTED;
        }
        if (isLetter(first)) {
            return word();
        }
        at++;
        parentheses += first == '(' ? 1 : first == ')' ? -1 : 0;
        return String.valueOf(first);
    }

    /** The last word as a name or a value: what its quotes hold, or else in lower case. */
    String name() {
        String text = sql.substring(start, Math.min(at, sql.length()));
        return text.length() > 1 && (text.startsWith("\"") || text.startsWith("'"))
                ? text.substring(1, text.length() - 1)
                : text.toLowerCase(Locale.ROOT);
    }

    private String word() {
        int from = at;
        while (isLetter(peek(0)) || isDigit(peek(0)) || peek(0) == '$') {
            at++;
        }
        String word = sql.substring(from, at).toUpperCase(Locale.ROOT);
        if (engine == Engine.POSTGRES && word.equals("E") && peek(0) == '\'') {
            // A string that follows is a continuation, with the same escapes.
            while (peek(0) == '\'') {
                skipQuoted(true);
                skipBlanks();
            }
            return QUOTED;
        }
        return word;
    }

    private void skipBlanks() {
        while (at < sql.length()) {
            if (peek(0) <= ' ') {
                at++;
            } else if (engine == Engine.MYSQL && sql.startsWith("@@", at)) {
                // A system variable is known by its name alone.
                at += 2;
            } else if (startsLineComment()) {
                while (at < sql.length() && peek(0) != '\n' && (peek(0) != '\r' || engine == Engine.MYSQL)) {
                    at++;
                }
            } else if (engine == Engine.MYSQL && (sql.startsWith("/*!", at) || sql.startsWith("/*M!", at))) {
                // The server runs what this kind of comment holds.
                at = sql.indexOf('!', at) + 1;
                while (isDigit(peek(0))) {
                    at++;
                }
            } else if (sql.startsWith("/*", at)) {
                skipBlockComment();
            } else {
                return;
            }
        }
    }

    private boolean startsLineComment() {
        boolean dashes = sql.startsWith("--", at);
        return switch (engine) {
            case MYSQL -> peek(0) == '#' || (dashes && peek(2) <= ' ');
            case H2 -> dashes || sql.startsWith("//", at);
            case POSTGRES, OTHER -> dashes;
        };
    }

    private void skipBlockComment() {
        at += 2;
        for (int depth = 1; depth > 0 && at < sql.length(); ) {
            if (sql.startsWith("*/", at)) {
                depth--;
                at += 2;
            } else if (engine != Engine.MYSQL && sql.startsWith("/*", at)) {
                depth++;
                at += 2;
            } else {
                at++;
            }
        }
    }

    /** A doubled quote needs no care: it reads as the end of one string and the start of the next. */
    private void skipQuoted(boolean backslashEscapes) {
        char quote = sql.charAt(at++);
        while (at < sql.length() && peek(0) != quote) {
            at += backslashEscapes && peek(0) == '\\' ? 2 : 1;
        }
        at++;
    }

    private boolean skipDollarQuoted() {
        int length = 1;
        while (isLetter(peek(length)) || (length > 1 && isDigit(peek(length)))) {
            length++;
        }
        if (peek(length) != '$') {
            return false;
        }
        String tag = sql.substring(at, at + length + 1);
        int close = sql.indexOf(tag, at + tag.length());
        at = close < 0 ? sql.length() : close + tag.length();
        return true;
    }

    private char peek(int ahead) {
        return at + ahead < sql.length() ? sql.charAt(at + ahead) : '\0';
    }

    private static boolean isLetter(char c) {
        return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_' || c >= 0x80;
    }

    private static boolean isDigit(char c) {
        return c >= '0' && c <= '9';
    }
}
