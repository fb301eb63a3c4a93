package dev.enlist.tx.internal.entry;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.scope.AutoCommit;
import dev.enlist.tx.internal.source.Source;
import dev.enlist.tx.internal.state.ContextSettings;
import dev.enlist.tx.internal.text.Excerpt;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.internal.text.Verb;
import dev.enlist.tx.spi.wire.Command;
import dev.enlist.tx.spi.wire.TextSettings;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.TransactionDefinition;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import reactor.util.context.ContextView;

/** The one check of whether a statement may be sent, for Enlist's own statements and for those of other clients. */
public final class StatementRules {

    /** The isolation levels that a statement could weaken, weakest first. */
    private static final List<String> LEVELS = List.of("REPEATABLE READ", "SERIALIZABLE");

    private StatementRules() {}

    /** Why the statement must never be sent, whatever its values and its transaction, or null. */
    public static @Nullable RuntimeException refusal(SqlFacts statement) {
        String control = statement.controlAtAnyDepth();
        // These two end no transaction of this connection, and the server refuses them inside one.
        if (control != null && !control.equals("COMMIT PREPARED") && !control.equals("ROLLBACK PREPARED")) {
            return new ScopeViolationException(control + " was not sent: transactions belong to scopes, and one begun"
                    + " or ended in SQL would escape them. Use a TransactionScope, nested() for a savepoint, or"
                    + " suppress() to step out.");
        }
        if (statement.verb() == Verb.COPY && statement.namesClient()) {
            return new IllegalArgumentException("COPY FROM STDIN and COPY TO STDOUT cannot be run as statements. Load"
                    + " with copyIn, copyInto or script, and export with copyOut.");
        }
        return null;
    }

    /**
     * Why the statement must not be sent with these values in this Context, or null.
     *
     * @param readOnly whether it has a read-only transaction of its own if the Context has none
     */
    public static @Nullable ScopeViolationException refusal(
            SqlFacts statement, @Nullable Object[] values, Syntax syntax, ContextView context, boolean readOnly) {
        for (SettingChange written : statement.settings()) {
            SettingChange change = written.resolve(values);
            ScopeViolationException refusal = syntax == Syntax.POSTGRESQL
                    ? TextSettings.encodingRefusal(change.name(), String.valueOf(change.value()))
                    : null;
            refusal = refusal != null ? refusal : ofWeakening(change, Enlistment.definition(context, readOnly));
            if (refusal != null) {
                return refusal;
            }
        }
        return null;
    }

    /**
     * Why the text must not be part of something that is all or nothing, or null. MariaDB and H2 commit at DDL.
     *
     * @param whole what it would be part of, such as "transaction"
     */
    public static @Nullable ScopeViolationException refusalAsPartOf(String whole, String sql, Source source) {
        String name = source.implicitCommit(sql);
        return name == null
                ? null
                : new ScopeViolationException(name + " was not sent: on this database it commits all that came"
                        + " before it and cannot be rolled back, so the " + whole
                        + " would not be all or nothing. Run \""
                        + Excerpt.of(sql)
                        + "\" by itself or in a script, outside any transaction or inside suppress().");
    }

    /** Why the command cannot have the settings that its Context demands, or null. */
    static @Nullable ScopeViolationException refusalOfSettings(Command command, Source source, boolean inTransaction) {
        ContextSettings settings = ContextSettings.in(command.context());
        String name = settings.isEmpty() ? null : settings.firstDemanded();
        if (name == null || (inTransaction ? source.isPostgres() : AutoCommit.canHaveSettings(command, source))) {
            return null;
        }
        return new ScopeViolationException("A statement was not sent, because it cannot have the setting " + name
                + " of its Context. "
                + (source.isPostgres()
                        ? "Settings need a transaction, in which this statement or statementByStatement() script cannot run."
                        : "Only PostgreSQL can limit a setting to one transaction.")
                + " Subscribe it outside the ServerSettings.");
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
                        "A statement that would weaken the transaction was not sent: its scope is " + promised
                                + ", and the scopes that join it count on that. Change the scope's options, or use requiresNew().");
    }
}
