package dev.enlist.tx.spi.entry;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.internal.text.SettingChange;
import dev.enlist.tx.internal.text.SqlFacts;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.TextSettings;
import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.TransactionDefinition;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import reactor.util.context.ContextView;

/** Which changes of a setting are refused, whether Enlist or another client sends them. */
public final class SettingRules {

    /** Those that a statement can lower, weakest first. */
    private static final List<String> LEVELS = List.of("REPEATABLE READ", "SERIALIZABLE");

    private SettingRules() {}

    /**
     * Why the statement must not be sent in this Context, or null.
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
