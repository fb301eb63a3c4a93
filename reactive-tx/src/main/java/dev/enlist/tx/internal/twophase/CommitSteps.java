package dev.enlist.tx.internal.twophase;

import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.internal.connection.DirectConnection;
import dev.enlist.tx.internal.failure.Failures;
import dev.enlist.tx.internal.support.TextQueries;
import io.r2dbc.spi.Connection;
import java.time.Duration;
import java.util.function.Function;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/** What the steps of two-phase commit and of recovery have in common. */
final class CommitSteps {

    /**
     * Forces READ COMMITTED, whatever the server's defaults: each statement must see what has committed while the
     * previous one waited.
     */
    static final String BEGIN = "begin isolation level read committed read write";

    private static final Duration PAUSE = Duration.ofMillis(100);

    private CommitSteps() {}

    static <T> Mono<T> inTransaction(DirectConnection direct, Function<Connection, Mono<T>> work) {
        return direct.call(connection -> TextQueries.run(connection, BEGIN)
                .then(Mono.defer(() -> work.apply(connection)))
                .singleOptional()
                .flatMap(result -> TextQueries.run(connection, "commit").then(Mono.justOrEmpty(result)))
                .onErrorResume(failure -> TextQueries.run(connection, "rollback")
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
}
