package dev.enlist.sql.internal.text;

import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;

/** Rewrites a statement without semicolons, as r2dbc-h2 splits at every one, even in a string or a comment. */
public final class H2Text {

    private static final String ESCAPED = "\\003B";

    private H2Text() {}

    /** An equivalent statement without semicolons: the same instance if it has none. */
    public static String forDriver(String sql) {
        if (sql.indexOf(';') < 0) {
            return sql;
        }
        StringBuilder out = new StringBuilder();
        Lexer lexer = new Lexer(Chars.of(sql), Syntax.H2);
        int copied = 0;
        for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
            String text = lexer.text();
            if (text.indexOf(';') >= 0) {
                out.append(sql, copied, lexer.start());
                copied = lexer.end();
                if (token.isComment()) {
                    out.append(text.replace(';', ' '));
                } else {
                    appendEscaped(out, text);
                }
            }
        }
        return out.append(sql, copied, sql.length()).toString();
    }

    private static void appendEscaped(StringBuilder out, String text) {
        String quoted = text.startsWith("$$")
                ? "'" + text.substring(2, text.length() - 2).replace("'", "''") + "'"
                : text;
        if (quoted.charAt(0) != '\'' && quoted.charAt(0) != '"') {
            out.append(text);
        } else if (hasPrefix(out, "U&")) {
            out.append(quoted.replace(";", ESCAPED));
        } else {
            out.setLength(out.length() - (hasPrefix(out, "N") ? 1 : 0));
            out.append(" U&").append(quoted.replace("\\", "\\\\").replace(";", ESCAPED));
        }
    }

    private static boolean hasPrefix(StringBuilder out, String prefix) {
        int start = out.length() - prefix.length();
        return start > 0
                && out.substring(start).equalsIgnoreCase(prefix)
                && !Character.isJavaIdentifierPart(out.charAt(start - 1));
    }
}
