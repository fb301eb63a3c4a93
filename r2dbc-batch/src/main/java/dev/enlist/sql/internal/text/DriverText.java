package dev.enlist.sql.internal.text;

import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.StatementScanner;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;
import dev.enlist.tx.internal.text.UnterminatedException;

/**
 * Rewrites PostgreSQL text so that r2dbc-postgresql's own parser finds the statements and parameters that the server
 * will. That parser knows no backslash escapes, no non-ASCII dollar tags, no semicolons inside a statement and no
 * {@code $1} that is a routine's argument.
 */
final class DriverText {

    private static final String SEPARATORS = " \t\n\r\f+-*/<>=~!@#%^&|`?()[],;:.'\"";
    private static final int SPARE_CHARACTERS = 1_024;

    private final String sql;
    private final Lexer lexer;
    private final StatementScanner scanner;
    private final StringBuilder out = new StringBuilder();
    private int copied;

    private DriverText(String sql) {
        this.sql = sql;
        this.lexer = new Lexer(Chars.of(sql), Syntax.POSTGRESQL);
        this.scanner = new StatementScanner(lexer, Syntax.POSTGRESQL);
    }

    static String rewrite(String sql) {
        try {
            return new DriverText(sql).rewrite();
        } catch (UnterminatedException e) {
            // There is no equivalent of a malformed text, and the driver or the server will say what is wrong.
            return sql;
        }
    }

    private String rewrite() {
        for (Token token = scanner.next(); token != Token.END; token = scanner.next()) {
            String text = sql.substring(lexer.start(), lexer.end());
            String replacement = replacement(token, text);
            if (!replacement.equals(text)) {
                if (copied == 0) {
                    // Growing would double the builder, for which the heap may have no room beside a huge statement.
                    out.ensureCapacity(sql.length() + SPARE_CHARACTERS);
                }
                out.append(sql, copied, lexer.start()).append(replacement);
                copied = lexer.end();
            }
        }
        return copied == 0 ? sql : out.append(sql, copied, sql.length()).toString();
    }

    private String replacement(Token token, String text) {
        return switch (token) {
            case LINE_COMMENT ->
                lexer.charAt(lexer.end()) == '\r' && lexer.charAt(lexer.end() + 1) != '\n' ? text + "\n" : text;
            case BLOCK_COMMENT -> text.indexOf("/*", 1) > 0 ? "/* */" : text;
            case STRING -> text.startsWith("$") ? spaceBefore() + withAsciiTag(text) : withoutEscapedQuotes(text);
            case NUMBERED_PARAMETER ->
                scanner.definesArguments() ? hidden(text) : spaceBefore() + text + (separates(lexer.end()) ? "" : " ");
            case SYMBOL -> text.equals(";") || text.equals("$") ? hidden(text) : text;
            // A Unicode space ends a name for the driver but not for the server, so the driver could take a $ later in
            // the name for a parameter.
            case WORD -> text.indexOf('$') > 0 && text.chars().anyMatch(Character::isWhitespace) ? hidden(text) : text;
            default -> text;
        };
    }

    // Hides the text from the driver only: a carriage return ends a comment for the server, whereas the driver skips on
    // to the line feed.
    private static String hidden(String text) {
        return " --\r" + text + "\n";
    }

    private String spaceBefore() {
        return separates(lexer.start() - 1) ? "" : " ";
    }

    private boolean separates(int index) {
        int c = lexer.charAt(index);
        return c == Chars.END || SEPARATORS.indexOf(c) >= 0;
    }

    private String withoutEscapedQuotes(String text) {
        if (!lexer.hasEscapes() || !text.contains("\\'")) {
            return text;
        }
        StringBuilder result = new StringBuilder(text);
        for (int i = 0; i < text.length(); i++) {
            if (text.charAt(i) == '\\') {
                if (text.charAt(i + 1) == '\'') {
                    result.setCharAt(i, '\'');
                }
                i++;
            }
        }
        return result.toString();
    }

    private static String withAsciiTag(String text) {
        int tagLength = text.indexOf('$', 1) + 1;
        if (text.chars().limit(tagLength).allMatch(c -> c < 0x80)) {
            return text;
        }
        String body = text.substring(tagLength, text.length() - tagLength);
        // The new tag must not occur in the body, so it has more q's than follow any dollar sign there.
        int longest = 0;
        for (int i = body.indexOf('$'); i >= 0; i = body.indexOf('$', i + 1)) {
            int run = 0;
            while (body.startsWith("q", i + 1 + run)) {
                run++;
            }
            longest = Math.max(longest, run);
        }
        String tag = "$" + "q".repeat(longest + 1) + "$";
        return tag + body + tag;
    }
}
