package dev.enlist.sql.internal.infer;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;
import dev.enlist.tx.internal.text.UnterminatedException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/** The tokens of a PostgreSQL statement, however malformed, without its comments. Each operator is one token. */
final class Tokens {

    static final Set<String> COMPARISONS = words("= <> != < > <= >= like ilike");

    /** The tokens that can come directly before a whole operand. {@link #ENDS} has those that can come after one. */
    static final Set<String> STARTS = words("( , where and or not on when then else select having");

    static final Set<String> ENDS = words(") , ] ; and or then when else end from where order group having"
            + " limit offset fetch returning union intersect except on for join left right inner full cross as escape");

    static final Set<String> QUERIES = words("select with values table");

    private static final String OPERATOR_CHARACTERS = "+-*/<>=~!@#%^&|`?:";

    /**
     * One token, with its offsets in the text.
     *
     * @param endsOperand whether the token completes a value or a name
     * @param repeated whether the token follows {@link BoundSql#SAME_MARKER}
     */
    record Item(Token token, String key, int start, int end, boolean endsOperand, boolean repeated) {}

    private static final Item EDGE = new Item(Token.END, ";", 0, 0, false, false);

    final String sql;
    private final List<Item> items = new ArrayList<>();

    Tokens(String sql) {
        this.sql = sql;
        try {
            read();
        } catch (UnterminatedException leftToTheServer) {
            // Keep the tokens read so far, and leave it to the server to report the error.
        }
    }

    static Set<String> words(String all) {
        return Set.of(all.split(" "));
    }

    private void read() {
        Lexer lexer = new Lexer(Chars.of(sql), Syntax.POSTGRESQL);
        for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
            Item last = at(items.size() - 1);
            if (isOperator(lexer.key()) && isOperator(last.key) && last.end == lexer.start()) {
                items.set(
                        items.size() - 1,
                        new Item(token, last.key + lexer.key(), last.start, lexer.end(), false, false));
            } else if (!token.isComment()) {
                boolean repeated = sql.startsWith(BoundSql.SAME_MARKER, lexer.start() - BoundSql.SAME_MARKER.length());
                items.add(new Item(token, lexer.key(), lexer.start(), lexer.end(), lexer.afterOperand(), repeated));
            }
        }
    }

    private static boolean isOperator(String key) {
        return !key.isEmpty() && !key.equals("::") && OPERATOR_CHARACTERS.indexOf(key.charAt(0)) >= 0;
    }

    int size() {
        return items.size();
    }

    /** The token at the index, or a semicolon if the index is out of range. */
    Item at(int index) {
        return index < 0 || index >= items.size() ? EDGE : items.get(index);
    }

    String key(int index) {
        return at(index).key;
    }

    /** The text from one token to another, both included. */
    String text(int first, int last) {
        return sql.substring(at(first).start, at(last).end);
    }

    /** The position of a marker's value, from 0; negative for any other token. */
    int positionAt(int index) {
        return at(index).token == Token.NUMBERED_PARAMETER ? SettingChange.positionOf(text(index, index)) : -1;
    }
}
