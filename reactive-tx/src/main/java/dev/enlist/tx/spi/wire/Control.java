package dev.enlist.tx.spi.wire;

import io.r2dbc.spi.Connection;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;

/** A command of the transaction's own, whose rows nobody reads. It travels by the path of the work around it. */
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
        /** Sends nothing, and is finished when all before it has been answered. */
        BARRIER
    }

    private final Kind kind;
    private final String sql;
    private final List<String> values;
    private final Function<Connection, Publisher<Void>> portable;
    private final Consumer<@Nullable Throwable> done;
    private @Nullable SessionRestore restore;

    /** Creates a command from its SQL and text parameters, and the same as plain R2DBC calls. */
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

    /** The same command, which leaves work for the rest of its transaction. */
    public Control with(SessionRestore restoring) {
        Control copy = new Control(kind, sql, values, portable, done);
        copy.restore = restoring;
        return copy;
    }

    /** The work that it leaves, if any. Only engines without a pipelined path have some. */
    public @Nullable SessionRestore restore() {
        return restore;
    }

    /** What it does. */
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
