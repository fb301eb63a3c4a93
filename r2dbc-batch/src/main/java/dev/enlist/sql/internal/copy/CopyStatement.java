package dev.enlist.sql.internal.copy;

import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Origin;
import dev.enlist.sql.internal.text.SqlTemplate;
import dev.enlist.sql.internal.text.SqlText;
import dev.enlist.sql.internal.text.Star;
import dev.enlist.sql.internal.text.UserText;
import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Excerpt;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.regex.Pattern;

/** Checks the text of a COPY from or to the client, and reads its options. */
final class CopyStatement {

    enum Direction {
        IN(
                "copyIn",
                "from",
                "stdin",
                "Load the data into a temporary table, and move it on with an insert that has the parameters."),
        OUT(
                "copyOut",
                "to",
                "stdout",
                "Put the values in settings, and read them with current_setting, or use a query's stream().");

        private final String method;
        private final String preposition;
        private final String stream;
        private final String withoutParameters;

        Direction(String method, String preposition, String stream, String withoutParameters) {
            this.method = method;
            this.preposition = preposition;
            this.stream = stream;
            this.withoutParameters = withoutParameters;
        }
    }

    private static final Pattern QUOTES = Pattern.compile("^e?'|['\"]|\\$\\w*\\$");

    private CopyStatement() {}

    /** The statement to send. Throws unless the text is one COPY in that direction, without parameters. */
    static List<BoundSql> of(UserText text, Direction direction, DatabaseConfig config) {
        if (config.syntax() != Syntax.POSTGRESQL) {
            throw new IllegalStateException(direction.method
                    + " needs PostgreSQL's COPY. On this database, use copyInto or a query's stream().");
        }
        SqlTemplate statement = SqlText.parse(text.sql(), Syntax.POSTGRESQL).single();
        if (statement.parameterCount() > 0) {
            throw new IllegalArgumentException(
                    "COPY takes no parameters, and " + quoted(text) + " has one. " + direction.withoutParameters);
        } else if (!runsIn(direction, statement.sql())) {
            throw new IllegalArgumentException(direction.method + " takes a statement of the form \"copy ... "
                    + direction.preposition + " " + direction.stream + "\", and " + quoted(text) + " is not one.");
        }
        return List.of(new BoundSql(statement.sql(), new Object[0], null, Star.NONE, new Origin(text, Bindings.EMPTY)));
    }

    private static String quoted(UserText text) {
        return '"' + Excerpt.of(text.sql()) + '"';
    }

    /** A token, and the number of brackets that are open after it. */
    private record Item(String key, String text, boolean isString, int depth) {

        /** Its text in lower case, without quotes. */
        String value() {
            return QUOTES.matcher(text.toLowerCase(Locale.ROOT)).replaceAll("");
        }
    }

    private static List<Item> tokens(String sql) {
        Lexer lexer = new Lexer(Chars.of(sql), Syntax.POSTGRESQL);
        List<Item> tokens = new ArrayList<>();
        for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
            if (!token.isComment()) {
                tokens.add(new Item(lexer.key(), lexer.text(), token == Token.STRING, lexer.depth()));
            }
        }
        return tokens;
    }

    /**
     * The options of a COPY FROM STDIN, in brackets or in the older form without them. Each has the token that follows
     * its name as its value.
     */
    static Map<String, String> options(String sql) {
        List<Item> tokens = tokens(sql);
        List<String> keys = tokens.stream().map(Item::key).toList();
        Map<String, String> options = new HashMap<>();
        int first = Collections.indexOfSubList(keys, List.of("from", "stdin")) + 2;
        for (int i = first; i < keys.size() && !keys.get(i).equals("where"); i++) {
            String before = keys.get(i - 1);
            // The older form lists columns without brackets, as in "force not null a, b".
            boolean isName = tokens.get(i).depth == 0
                    ? !before.equals(",") && !before.equals("null")
                    : tokens.get(i).depth == 1 && (before.equals("(") || before.equals(","));
            if (isName && !tokens.get(i).isString) {
                options.put(
                        tokens.get(i).value(),
                        i + 1 < keys.size() ? tokens.get(i + 1).value() : "");
            }
        }
        return options;
    }

    private static boolean runsIn(Direction direction, String sql) {
        List<String> outer = tokens(sql).stream()
                .filter(token -> token.depth == 0)
                .map(Item::key)
                .toList();
        return outer.indexOf("copy") == 0
                && Collections.indexOfSubList(outer, List.of(direction.preposition, direction.stream)) > 0;
    }
}
