package dev.enlist.tx.spi.wire;

import io.r2dbc.spi.Connection;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;

/**
 * A command that Enlist adds to control a transaction, such as BEGIN or SAVEPOINT. Nobody reads its rows. It takes the
 * same path as the statements around it.
 */
public final class Control extends Command {

    /** What a control command does. */
    public enum Kind {
        BEGIN,
        SAVEPOINT,
        RELEASE,
        ROLLBACK_TO,
        /** A rollback to a savepoint after reads that have succeeded, which only puts the settings back. */
        UNDO_READS,
        /** COMMIT, or whatever else ends the transaction with a lasting effect. */
        COMMIT,
        ROLLBACK,
        OTHER,
        /** Sends nothing, and is finished when all earlier commands have been answered. */
        BARRIER
    }

    private final Kind kind;
    private final String sql;
    private final List<String> values;
    private final Function<Connection, Publisher<Void>> portable;
    private final Consumer<@Nullable Throwable> done;
    private @Nullable SessionRestore restore;

    /**
     * Creates a command from its SQL and text parameters, and from the equivalent R2DBC calls for the portable path.
     */
    public Control(
            Kind kind,
            String sql,
            List<String> values,
            Function<Connection, Publisher<Void>> portable,
            Consumer<@Nullable Throwable> done) {
        this.kind = kind;
        this.sql = sql;
        this.values = values;
        this.portable = portable;
        this.done = done;
    }

    /**
     * Returns a copy of this command with a {@link SessionRestore}, which runs after each later statement and after the
     * transaction.
     */
    public Control with(SessionRestore restoring) {
        Control copy = new Control(kind, sql, values, portable, done);
        copy.restore = restoring;
        return copy;
    }

    /** The {@link SessionRestore} given to {@link #with}, or null. Only engines without a pipelined path need one. */
    public @Nullable SessionRestore restore() {
        return restore;
    }

    /** What the command does. */
    public Kind kind() {
        return kind;
    }

    /** The values of the markers in {@link #sql}. */
    @Override
    public List<String> values() {
        return values;
    }

    @Override
    public String sql() {
        return sql;
    }

    @Override
    public Publisher<Void> runOn(Connection connection) {
        return portable.apply(connection);
    }

    @Override
    public void finish(@Nullable Throwable failure) {
        done.accept(failure);
    }
}
