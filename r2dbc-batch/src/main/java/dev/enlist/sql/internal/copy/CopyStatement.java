package dev.enlist.sql.internal.copy;

import dev.enlist.sql.internal.exec.DatabaseConfig;
import dev.enlist.sql.internal.text.Bindings;
import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.sql.internal.text.Origin;
import dev.enlist.sql.internal.text.SqlTemplate;
import dev.enlist.sql.internal.text.SqlText;
import dev.enlist.sql.internal.text.UserText;
import dev.enlist.tx.internal.text.Chars;
import dev.enlist.tx.internal.text.Excerpt;
import dev.enlist.tx.internal.text.Lexer;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Token;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;

/** Checks the text of a COPY from or to the client. */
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

    private CopyStatement() {}

    /** The statement to send. Throws unless the text is one COPY in that direction, without parameters. */
    static List<BoundSql> of(UserText text, Direction direction, DatabaseConfig config) {
        if (config.syntax() != Syntax.POSTGRESQL) {
            throw new IllegalStateException(direction.method
                    + " needs PostgreSQL's COPY. On this database, use copyInto or a query's stream().");
        }
        SqlTemplate statement = SqlText.parse(text.sql(), Syntax.POSTGRESQL).single();
        String quoted = '"' + Excerpt.of(text.sql()) + '"';
        if (statement.parameterCount() > 0) {
            throw new IllegalArgumentException(
                    "COPY takes no parameters, and " + quoted + " has one. " + direction.withoutParameters);
        } else if (!runsIn(direction, statement.sql())) {
            throw new IllegalArgumentException(direction.method + " takes a statement of the form \"copy ... "
                    + direction.preposition + " " + direction.stream + "\", and " + quoted + " is not one.");
        }
        return List.of(new BoundSql(statement.sql(), new Object[0], null, false, new Origin(text, Bindings.EMPTY)));
    }

    private static boolean runsIn(Direction direction, String sql) {
        Lexer lexer = new Lexer(Chars.of(sql), Syntax.POSTGRESQL);
        List<String> outer = new ArrayList<>();
        int depth = 0;
        for (Token token = lexer.next(); token != Token.END; token = lexer.next()) {
            depth += lexer.key().equals("(") ? 1 : lexer.key().equals(")") ? -1 : 0;
            if (depth == 0 && !token.isComment()) {
                outer.add(lexer.key());
            }
        }
        return outer.indexOf("copy") == 0
                && Collections.indexOfSubList(outer, List.of(direction.preposition, direction.stream)) > 0;
    }
}
