package dev.enlist.sql.internal.exec;

import dev.enlist.sql.internal.text.BoundSql;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.spi.entry.Enlistment;
import dev.enlist.tx.spi.text.SettingChange;
import dev.enlist.tx.spi.text.SqlFacts;
import dev.enlist.tx.spi.text.Syntax;
import dev.enlist.tx.spi.text.Verb;
import dev.enlist.tx.spi.wire.TextSettings;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.TransactionDefinition;
import java.util.List;
import java.util.Locale;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import reactor.util.context.ContextView;

/** Statements that would undermine the connection's state if a user sent them. */
public final class Refusals {

    private static final Pattern CLIENT_COPY = Pattern.compile("(?i)(\\bfrom|\\bto|\\*/|\\n)\\s*+\\b(stdin|stdout)\\b");

    /** Those that a statement can lower, weakest first. */
    private static final List<String> LEVELS = List.of("REPEATABLE READ", "SERIALIZABLE");

    private Refusals() {}

    /**
     * Why statements that change settings must not be sent in this Context, or null.
     *
     * @param readOnly whether they have a read-only transaction of their own if the Context has none
     */
    static @Nullable ScopeViolationException ofSettings(
            List<BoundSql> statements, Syntax syntax, ContextView context, boolean readOnly) {
        for (int i = 0; i < statements.size(); i++) {
            for (SettingChange written :
                    SqlFacts.of(statements.get(i).sql(), syntax).settings()) {
                SettingChange change = written.resolve(statements.get(i).values());
                ScopeViolationException refusal = syntax == Syntax.POSTGRESQL
                        ? TextSettings.encodingRefusal(change.name(), String.valueOf(change.value()))
                        : null;
                refusal = refusal != null ? refusal : ofWeakening(change, Enlistment.definition(context, readOnly));
                if (refusal != null) {
                    return refusal;
                }
            }
        }
        return null;
    }

    private static @Nullable ScopeViolationException ofWeakening(
            SettingChange change, @Nullable TransactionDefinition transaction) {
        if (transaction == null) {
            return null;
        }
        String value = String.valueOf(change.value()).toUpperCase(Locale.ROOT);
        IsolationLevel level = transaction.getAttribute(TransactionDefinition.ISOLATION_LEVEL);
        String promised = null;
        if (change.name().equals(SettingChange.ISOLATION)
                && level != null
                && LEVELS.indexOf(value) < LEVELS.indexOf(level.asSql())) {
            promised = level.asSql();
        } else if (change.name().equals(SettingChange.READ_ONLY)
                && !SettingChange.isOn(value)
                && transaction.getAttribute(TransactionDefinition.READ_ONLY) != null) {
            promised = "read-only";
        }
        return promised == null
                ? null
                : new ScopeViolationException(
                        "A statement that would weaken the transaction was not sent: its" + " scope is " + promised
                                + ", and the scopes that join it count on that. Change the scope's options, or use requiresNew().");
    }

    /** Throws if the statement must not be sent. */
    public static void check(BoundSql statement, Syntax syntax) {
        String control = statement.control();
        // These two end no transaction of this connection, and the server refuses them inside one.
        if (control != null && !control.equals("COMMIT PREPARED") && !control.equals("ROLLBACK PREPARED")) {
            throw new ScopeViolationException(control + " was not sent: transactions belong to scopes, and one begun"
                    + " or ended in SQL would escape them. Use a TransactionScope, and nested() for a savepoint.");
        }
        if (SqlFacts.of(statement.sql(), syntax).verb() == Verb.COPY
                && CLIENT_COPY.matcher(statement.sql()).find()) {
            throw new IllegalArgumentException("COPY FROM STDIN and COPY TO STDOUT cannot be run as statements. Load"
                    + " with copyInto or script, and export with a query's stream().");
        }
    }
}
