package dev.enlist.tx.internal.dialect;

import io.r2dbc.spi.IsolationLevel;
import io.r2dbc.spi.Option;
import io.r2dbc.spi.TransactionDefinition;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What a transaction is begun with. A routing factory sees it in the Context, under {@code TransactionDefinition.class}.
 *
 * @param distributed whether it has a coordinator
 */
public record Characteristics(@Nullable IsolationLevel isolation, boolean readOnly, boolean distributed)
        implements TransactionDefinition {

    public static final Characteristics PLAIN = new Characteristics(null, false, false);
    public static final Characteristics READING = new Characteristics(null, true, false);

    private static final List<IsolationLevel> WEAKEST_FIRST = List.of(
            IsolationLevel.READ_UNCOMMITTED,
            IsolationLevel.READ_COMMITTED,
            IsolationLevel.REPEATABLE_READ,
            IsolationLevel.SERIALIZABLE);

    /** Whether the transaction gives at least the level. */
    public boolean satisfies(IsolationLevel wanted) {
        int rank = WEAKEST_FIRST.indexOf(wanted);
        return wanted.equals(effectiveIsolation())
                || (rank >= 0 && WEAKEST_FIRST.indexOf(effectiveIsolation()) >= rank);
    }

    /** The isolation level. If none was named, the server's default is assumed to be READ COMMITTED. */
    public IsolationLevel effectiveIsolation() {
        return isolation == null ? IsolationLevel.READ_COMMITTED : isolation;
    }

    String beginSql() {
        String begin = isolation == null ? "BEGIN" : "BEGIN ISOLATION LEVEL " + isolation.asSql();
        return readOnly ? begin + " READ ONLY" : begin;
    }

    @Override
    public <T> @Nullable T getAttribute(Option<T> option) {
        if (option.equals(ISOLATION_LEVEL)) {
            return isolation == null ? null : option.cast(isolation);
        }
        return option.equals(READ_ONLY) && readOnly ? option.cast(true) : null;
    }
}
