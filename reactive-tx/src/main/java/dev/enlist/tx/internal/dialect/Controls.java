package dev.enlist.tx.internal.dialect;

import dev.enlist.tx.internal.support.TextQueries;
import dev.enlist.tx.internal.text.Syntax;
import dev.enlist.tx.spi.wire.Control;
import dev.enlist.tx.spi.wire.Control.Kind;
import io.r2dbc.spi.Connection;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/** Creates the control commands of a transaction, such as BEGIN and COMMIT. */
public final class Controls {

    private static final String READS = "enlist_reads";

    private Controls() {}

    /** A callback that ignores the outcome. A failure dooms the command's frame, so nobody need watch for it. */
    @SuppressWarnings("UnusedVariable")
    public static void unwatched(@Nullable Throwable failure) {}

    /** Passes a command's outcome to the sink. */
    public static Consumer<@Nullable Throwable> into(MonoSink<Void> sink) {
        return failure -> {
            if (failure == null) {
                sink.success();
            } else {
                sink.error(failure);
            }
        };
    }

    public static Control begin(Characteristics options) {
        boolean plain = options.isolation() == null && !options.readOnly();
        return begin(options, plain ? Connection::beginTransaction : it -> it.beginTransaction(options));
    }

    public static Control begin(Characteristics options, Function<Connection, Publisher<Void>> portable) {
        return new Control(Kind.BEGIN, options.beginSql(), List.of(), portable, Controls::unwatched);
    }

    public static Control commit(Consumer<@Nullable Throwable> done) {
        return new Control(Kind.COMMIT, "COMMIT", List.of(), Connection::commitTransaction, done);
    }

    public static Control rollback(Consumer<@Nullable Throwable> done) {
        return new Control(Kind.ROLLBACK, "ROLLBACK", List.of(), Connection::rollbackTransaction, done);
    }

    public static Control savepoint(String name) {
        return new Control(
                Kind.SAVEPOINT, "SAVEPOINT " + name, List.of(), it -> it.createSavepoint(name), Controls::unwatched);
    }

    public static Control release(String name) {
        String sql = "RELEASE SAVEPOINT " + name;
        return new Control(Kind.RELEASE, sql, List.of(), it -> it.releaseSavepoint(name), Controls::unwatched);
    }

    public static Control rollbackTo(String name, Syntax syntax, Consumer<@Nullable Throwable> done) {
        String sql = "ROLLBACK TO SAVEPOINT " + name;
        // If a procedure has ended the transaction, an idle r2dbc-mariadb 1.4.2 sends nothing and reports success.
        return new Control(
                Kind.ROLLBACK_TO,
                sql,
                List.of(),
                it -> syntax == Syntax.MARIADB ? TextQueries.run(it, sql) : it.rollbackTransactionToSavepoint(name),
                done);
    }

    /** The savepoint that each of several shared reads starts from. */
    public static Control beforeReads() {
        return savepoint(READS);
    }

    /** Goes back to {@link #beforeReads}, where nothing has failed and nothing can have been written. */
    public static Control undoReads() {
        return new Control(
                Kind.UNDO_READS,
                "ROLLBACK TO SAVEPOINT " + READS,
                List.of(),
                it -> it.rollbackTransactionToSavepoint(READS),
                Controls::unwatched);
    }

    public static Control barrier(Consumer<@Nullable Throwable> done) {
        return new Control(Kind.BARRIER, "", List.of(), connection -> Mono.empty(), done);
    }

    public static Control sql(String sql, List<String> values) {
        return new Control(
                Kind.OTHER,
                sql,
                values,
                connection -> TextQueries.run(connection, sql, values.toArray(String[]::new)),
                Controls::unwatched);
    }
}
