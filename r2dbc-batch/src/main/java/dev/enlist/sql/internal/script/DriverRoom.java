package dev.enlist.sql.internal.script;

import dev.enlist.sql.internal.reader.ScriptItem.Statement;
import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;

/**
 * Refuses a statement that is too large for PostgreSQL's driver to parse within the heap. The driver parses each
 * statement on the portable path.
 */
final class DriverRoom {

    private static final long HEAP = Runtime.getRuntime().maxMemory();

    /** The text may be rewritten for the driver, which copies it again. */
    private static final long MOST_CHARACTERS = HEAP / 12;

    /** The driver keeps three objects for each token, of about 80 bytes together. */
    private static final long MOST_TOKENS = HEAP / 160;

    private DriverRoom() {}

    static void require(String script, Statement statement) {
        String sql = statement.sql();
        if (sql.length() <= MOST_TOKENS) {
            return;
        }
        Lexer lexer = new Lexer(Chars.of(sql), Syntax.POSTGRESQL);
        long tokens = 0;
        for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
            for (int i = lexer.start(); i < lexer.end(); i++) {
                if (i >= MOST_CHARACTERS) {
                    throw tooLong(script, statement, i + " characters that the driver can hold");
                }
                if (startsToken(sql, token, lexer.start(), i) && ++tokens > MOST_TOKENS) {
                    throw tooLong(
                            script,
                            statement,
                            i + " characters, with " + MOST_TOKENS
                                    + " words, values and signs, that the driver can hold");
                }
            }
        }
    }

    /** The driver also divides a number at its point, and a string at each quote that is doubled or escaped. */
    private static boolean startsToken(String sql, Token token, int start, int index) {
        if (index == start) {
            return true;
        }
        char before = sql.charAt(index - 1);
        char at = sql.charAt(index);
        return switch (token) {
            case NUMBER -> before == '.' || at == '.';
            case STRING -> sql.charAt(start) != '$' && at == '\'' && (before == at || before == '\\');
            case QUOTED_NAME -> at == '"' && before == at;
            case SYMBOL -> true;
            default -> false;
        };
    }

    private static RuntimeException tooLong(String script, Statement statement, String than) {
        return ScriptRules.refusal(
                script,
                statement,
                "The statement that starts here is longer than the " + than
                        + " on the portable path. Split it, use COPY or the pipelined path, or enlarge the heap.");
    }
}
