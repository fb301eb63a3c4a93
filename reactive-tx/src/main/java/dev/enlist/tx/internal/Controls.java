package dev.enlist.tx.internal;

import dev.enlist.tx.spi.Command;
import dev.enlist.tx.spi.Control;
import dev.enlist.tx.spi.Control.Kind;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Result;
import io.r2dbc.spi.Statement;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.MonoSink;

/** The transaction's own commands. */
final class Controls {

    private Controls() {}

    /** A failure dooms the command's frame, so nobody need watch for it. */
    @SuppressWarnings("UnusedVariable")
    static void unwatched(@Nullable Throwable failure) {}

    /** Passes a command's outcome to the sink. */
    static Consumer<@Nullable Throwable> into(MonoSink<Void> sink) {
        return failure -> {
            if (failure == null) {
                sink.success();
            } else {
                sink.error(failure);
            }
        };
    }

    static Control begin(ScopeOptions options) {
        boolean plain = options.isolation == null && !options.readOnly;
        return begin(options, plain ? Connection::beginTransaction : it -> it.beginTransaction(options));
    }

    static Control begin(ScopeOptions options, Function<Connection, Publisher<Void>> portable) {
        return new Control(Kind.BEGIN, options.beginSql, List.of(), portable, Controls::unwatched);
    }

    static Control commit(Consumer<@Nullable Throwable> done) {
        return new Control(Kind.COMMIT, "COMMIT", List.of(), Connection::commitTransaction, done);
    }

    static Control rollback(Consumer<@Nullable Throwable> done) {
        return new Control(Kind.ROLLBACK, "ROLLBACK", List.of(), Connection::rollbackTransaction, done);
    }

    static Control savepoint(String name) {
        return new Control(
                Kind.SAVEPOINT, "SAVEPOINT " + name, List.of(), it -> it.createSavepoint(name), Controls::unwatched);
    }

    static Control release(String name) {
        String sql = "RELEASE SAVEPOINT " + name;
        return new Control(Kind.RELEASE, sql, List.of(), it -> it.releaseSavepoint(name), Controls::unwatched);
    }

    static Control rollbackTo(String name, Consumer<@Nullable Throwable> done) {
        String sql = "ROLLBACK TO SAVEPOINT " + name;
        return new Control(Kind.ROLLBACK_TO, sql, List.of(), it -> it.rollbackTransactionToSavepoint(name), done);
    }

    static Control barrier(Consumer<@Nullable Throwable> done) {
        return new Control(Kind.BARRIER, "", List.of(), connection -> Mono.empty(), done);
    }

    static Control sql(String sql, List<String> values) {
        return new Control(
                Kind.OTHER, sql, values, connection -> execute(connection, sql, values), Controls::unwatched);
    }

    /** A command that fails in its turn. */
    static Command refused(Throwable reason) {
        return new Check(connection -> Mono.error(reason));
    }

    static Mono<Void> execute(Connection connection, String sql, List<String> values) {
        return results(connection, sql, values)
                .concatMap(Result::getRowsUpdated)
                .then();
    }

    /** The first column of the one row that the query gives, as text; empty for NULL or no row. */
    static Mono<String> queryText(Connection connection, String sql, List<String> values) {
        return results(connection, sql, values)
                .concatMap(result -> result.map((row, columns) -> Optional.ofNullable(row.get(0, String.class))))
                .last(Optional.empty())
                .flatMap(Mono::justOrEmpty);
    }

    private static Flux<Result> results(Connection connection, String sql, List<String> values) {
        return Flux.<Result>defer(() -> {
            Statement statement = connection.createStatement(sql);
            for (int i = 0; i < values.size(); i++) {
                statement.bind(i, values.get(i));
            }
            return Flux.from(statement.execute());
        });
    }
}
