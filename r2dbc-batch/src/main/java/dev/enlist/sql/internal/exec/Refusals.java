package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Verb;
import dev.enlist.tx.spi.entry.SettingRules;
import java.util.List;
import org.jspecify.annotations.Nullable;
import reactor.util.context.ContextView;

/** Statements that would undermine the connection's state if a user sent them. */
public final class Refusals {

    private Refusals() {}

    /**
     * Why statements that change settings must not be sent in this Context, or null.
     *
     * @param readOnly whether they have a read-only transaction of their own if the Context has none
     */
    static @Nullable ScopeViolationException ofSettings(
            List<BoundSql> statements, Syntax syntax, ContextView context, boolean readOnly) {
        for (int i = 0; i < statements.size(); i++) {
            BoundSql statement = statements.get(i);
            ScopeViolationException refusal = SettingRules.refusal(
                    SqlFacts.of(statement.sql(), syntax), statement.values(), syntax, context, readOnly);
            if (refusal != null) {
                return refusal;
            }
        }
        return null;
    }

    /** Throws if the statement must not be sent. */
    public static void check(BoundSql statement, Syntax syntax) {
        String control = statement.control();
        // These two end no transaction of this connection, and the server refuses them inside one.
        if (control != null && !control.equals("COMMIT PREPARED") && !control.equals("ROLLBACK PREPARED")) {
            throw new ScopeViolationException(control + " was not sent: transactions belong to scopes, and one begun"
                    + " or ended in SQL would escape them. Use a TransactionScope, and nested() for a savepoint.");
        }
        SqlFacts facts = SqlFacts.of(statement.sql(), syntax);
        if (facts.verb() == Verb.COPY && facts.namesClient()) {
            throw new IllegalArgumentException("COPY FROM STDIN and COPY TO STDOUT cannot be run as statements. Load"
                    + " with copyInto or script, and export with a query's stream().");
        }
    }
}
