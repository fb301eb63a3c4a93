package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.internal.Session;
import dev.enlist.tx.spi.Failures;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.Row;
import io.r2dbc.spi.Statement;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.function.Function;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/** Plain R2DBC calls whose parameters and columns are all text. */
final class Sql {

    /** Whatever the server's defaults: each statement must see what has committed while the last one waited. */
    static final String BEGIN = "begin isolation level read committed read write";

    private static final Duration PAUSE = Duration.ofMillis(100);

    private Sql() {}

    /** NULL is read as an empty string. */
    static Mono<List<List<String>>> rows(Connection connection, String sql, String... values) {
        return Flux.defer(() -> {
                    Statement statement = connection.createStatement(sql);
                    for (int i = 0; i < values.length; i++) {
                        statement.bind(i, values[i]);
                    }
                    return Flux.from(statement.execute());
                })
                .concatMap(result -> result.map((row, columns) ->
                        texts(row, columns.getColumnMetadatas().size())))
                .collectList();
    }

    /** The first row, or empty. */
    static Mono<List<String>> row(Connection connection, String sql, String... values) {
        return rows(connection, sql, values).flatMap(rows -> rows.isEmpty() ? Mono.empty() : Mono.just(rows.get(0)));
    }

    static Mono<Void> run(Connection connection, String sql, String... values) {
        return rows(connection, sql, values).then();
    }

    static <T> Mono<T> inTransaction(Session session, Function<Connection, Mono<T>> work) {
        return session.call(connection -> run(connection, BEGIN)
                .then(Mono.defer(() -> work.apply(connection)))
                .singleOptional()
                .flatMap(result -> run(connection, "commit").then(Mono.justOrEmpty(result)))
                .onErrorResume(failure -> run(connection, "rollback")
                        .onErrorMap(later -> Failures.suppress(failure, later))
                        .then(Mono.error(failure))));
    }

    static boolean hasState(Throwable failure, String state) {
        return SqlFailure.of(failure)
                .filter(sql -> sql.sqlState().equals(state))
                .isPresent();
    }

    /** Tries again after a failure, until the time has passed since the first try began. */
    static <T> Mono<T> persistently(Mono<T> step, Duration time) {
        return Mono.defer(() -> {
            long end = System.nanoTime() + time.toNanos();
            return step.retryWhen(Retry.fixedDelay(Long.MAX_VALUE, PAUSE).filter(it -> System.nanoTime() - end < 0));
        });
    }

    private static List<String> texts(Row row, int count) {
        List<String> texts = new ArrayList<>(count);
        for (int i = 0; i < count; i++) {
            texts.add(Objects.requireNonNullElse(row.get(i, String.class), ""));
        }
        return texts;
    }
}
