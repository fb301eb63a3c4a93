package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.ScopeViolationException;
import java.util.regex.Pattern;

/** Statements that would undermine the connection's state if a user sent them. */
public final class Refusals {

    private static final Pattern CLIENT_COPY = Pattern.compile("(?i)(\\bfrom|\\bto|\\*/|\\n)\\s*+\\b(stdin|stdout)\\b");

    private Refusals() {}

    /** Throws if the statement must not be sent. */
    public static void check(BoundSql statement) {
        String control = statement.control();
        // These two end no transaction of this connection, and the server refuses them inside one.
        if (control != null && !control.equals("COMMIT PREPARED") && !control.equals("ROLLBACK PREPARED")) {
            throw new ScopeViolationException(control + " was not sent: transactions belong to scopes, and one begun"
                    + " or ended in SQL would escape them. Use a TransactionScope, and nested() for a savepoint.");
        }
        if (Verb.of(statement.sql()) == Verb.COPY
                && CLIENT_COPY.matcher(statement.sql()).find()) {
            throw new IllegalArgumentException("COPY FROM STDIN and COPY TO STDOUT cannot be run as statements. Load"
                    + " with copyInto or script, and export with a query's stream().");
        }
    }
}
