package dev.enlist.tx.internal.foreign;

import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import java.util.List;

/** Finds the statements in another client's text, which goes to the server whole. */
final class ClientText {

    private static final List<String> AFTER_BEGIN = List.of("", "work", "tran", "transaction");

    private ClientText() {}

    static List<SqlFacts> statements(String sql, Syntax syntax) {
        if (syntax == Syntax.POSTGRESQL) {
            return SqlFacts.allOf(sql, syntax);
        }
        // Other engines use H2's rules, which know the most kinds of quotes and let no block hide its statements.
        return SqlFacts.allOf(sql, syntax == Syntax.MARIADB ? syntax : Syntax.H2).stream()
                .filter(statement -> !delimitsBlock(statement))
                .toList();
    }

    /** On engines other than PostgreSQL, BEGIN and END also enclose procedural code. */
    private static boolean delimitsBlock(SqlFacts statement) {
        return "END".equals(statement.control())
                || ("BEGIN".equals(statement.control()) && !AFTER_BEGIN.contains(statement.head(1)));
    }
}
