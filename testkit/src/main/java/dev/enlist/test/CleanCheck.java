package dev.enlist.test;

import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.PoolMetrics;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.R2dbcException;
import io.r2dbc.spi.ValidationDepth;
import io.r2dbc.spi.Wrapped;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/**
 * Checks that a pool, over any driver, is as good as new. Within 2 seconds nothing may be borrowed or waiting. Then
 * all its connections are borrowed at once: each must be distinct, answer {@code select 1} and be outside a
 * transaction. One that has been closed is replaced, as it would be for any borrower. Methods block.
 */
public final class CleanCheck {

    static final Duration DEFAULT_GRACE = Duration.ofSeconds(2);

    private CleanCheck() {}

    /**
     * Checks the pool, unless it has been disposed.
     *
     * @throws AssertionError that says what is dirty
     */
    public static void assertClean(ConnectionPool pool) {
        assertClean(pool, DEFAULT_GRACE);
    }

    /** Like {@link #assertClean(ConnectionPool)}, with this long to settle, and five times as long for each answer. */
    public static void assertClean(ConnectionPool pool, Duration grace) {
        check(List.of(pool), List::of, grace);
    }

    static void check(List<ConnectionPool> pools, Supplier<List<String>> serverDirt, Duration grace) {
        awaitSettled(pools, serverDirt, grace);
        for (int i = 0; i < pools.size(); i++) {
            ConnectionPool pool = pools.get(i);
            if (!pool.isDisposed()) {
                probe(name(pools, i), pool, grace.multipliedBy(5));
            }
        }
    }

    static void awaitSettled(List<ConnectionPool> pools, Supplier<List<String>> serverDirt, Duration grace) {
        // Counted in pauses of 10 ms, not by the clock, so that time when this JVM had no CPU is not held against it.
        for (long pauses = grace.toMillis() / 10; ; pauses--) {
            List<String> dirt = new ArrayList<>();
            for (int i = 0; i < pools.size(); i++) {
                if (!pools.get(i).isDisposed()) {
                    countersOf(name(pools, i), metrics(pools.get(i)), dirt);
                }
            }
            dirt.addAll(serverDirt.get());
            if (dirt.isEmpty()) {
                return;
            }
            if (pauses <= 0) {
                throw new AssertionError(
                        "Not clean after " + grace.toMillis() + " ms:\n- " + String.join("\n- ", dirt));
            }
            Await.pause();
        }
    }

    private static void countersOf(String name, PoolMetrics metrics, List<String> dirt) {
        int borrowed = metrics.acquiredSize();
        if (borrowed > 0) {
            dirt.add(name + " has " + borrowed + " connection(s) still borrowed");
        } else if (borrowed < 0) {
            dirt.add(name + " had a connection returned twice");
        }
        int waiting = metrics.pendingAcquireSize();
        if (waiting > 0) {
            dirt.add(name + " has " + waiting + " borrower(s) still waiting");
        }
    }

    private static void probe(String name, ConnectionPool pool, Duration limit) {
        PoolMetrics metrics = metrics(pool);
        int size = Math.max(metrics.allocatedSize(), metrics.idleSize());
        int replacements = 0;
        List<Connection> borrowed = new ArrayList<>();
        Set<Object> distinct = Collections.newSetFromMap(new IdentityHashMap<>());
        try {
            while (borrowed.size() < size) {
                try {
                    Connection connection = borrow(name, pool, limit);
                    borrowed.add(connection);
                    if (!distinct.add(connection instanceof Wrapped<?> wrapped ? wrapped.unwrap() : connection)) {
                        throw dirty(name + " lent one connection twice at the same time");
                    }
                    query(name, connection, limit, borrowed);
                } catch (ExecutionException dead) {
                    // Each failure evicts a dead connection, so one more than the pool held is a real one.
                    if (++replacements > size) {
                        throw new AssertionError(
                                "Not clean: " + name + " cannot replace a dead connection", dead.getCause());
                    }
                }
            }
        } finally {
            borrowed.forEach(connection -> release(connection).block(Await.LIMIT));
        }
    }

    private static Connection borrow(String name, ConnectionPool pool, Duration limit) throws ExecutionException {
        CompletableFuture<Connection> borrowing = pool.create().toFuture();
        try {
            return get(borrowing, limit);
        } catch (TimeoutException e) {
            // Cancelling an acquisition can itself leak, so let it finish.
            Mono.fromFuture(borrowing)
                    .flatMap(CleanCheck::release)
                    .onErrorComplete()
                    .subscribe();
            throw dirty(name + " could not lend all its connections at once within " + limit.toMillis() + " ms");
        }
    }

    /** Throws ExecutionException only for a dead connection, having given it back. */
    private static void query(String name, Connection connection, Duration limit, List<Connection> borrowed)
            throws ExecutionException {
        try {
            get(
                    Flux.defer(() -> connection.createStatement("select 1").execute())
                            .concatMap(result -> result.map(row -> true))
                            .then(Mono.just(true))
                            .toFuture(),
                    limit);
        } catch (TimeoutException e) {
            throw dirty(name + " has a connection that did not answer within " + limit.toMillis()
                    + " ms; a result may have been left unread");
        } catch (ExecutionException e) {
            if (!isDead(connection, e.getCause())) {
                throw new AssertionError(
                        "Not clean: " + name + " has a connection that fails a query: " + e.getCause(), e.getCause());
            }
            Await.until("the driver to notice a closed connection", () -> !isOpen(connection));
            borrowed.remove(connection);
            release(connection).block(Await.LIMIT);
            throw e;
        }
        if (!connection.isAutoCommit()) {
            throw dirty(name + " has a connection with an open transaction, or with auto-commit off");
        }
    }

    private static boolean isDead(Connection connection, @Nullable Throwable error) {
        // The server's last words can arrive before the socket closes.
        return !isOpen(connection)
                || (error instanceof R2dbcException failure
                        && String.valueOf(failure.getSqlState()).matches("08...|57P0[125]"));
    }

    private static boolean isOpen(Connection connection) {
        return Boolean.TRUE.equals(
                Mono.from(connection.validate(ValidationDepth.LOCAL)).block(Await.LIMIT));
    }

    private static Mono<Void> release(Connection connection) {
        // The pool evicts a connection that it fails to take back. The finding that led here matters more.
        return Mono.defer(() -> Mono.from(connection.close())).onErrorComplete();
    }

    private static <T> T get(CompletableFuture<T> future, Duration limit) throws ExecutionException, TimeoutException {
        try {
            return future.get(limit.toNanos(), TimeUnit.NANOSECONDS);
        } catch (InterruptedException e) {
            throw Await.interrupted(e);
        }
    }

    private static PoolMetrics metrics(ConnectionPool pool) {
        return pool.getMetrics().orElseThrow();
    }

    private static String name(List<ConnectionPool> pools, int index) {
        return (pools.size() == 1 ? "the pool" : "pool " + (index + 1)) + " (size "
                + metrics(pools.get(index)).getMaxAllocatedSize() + ")";
    }

    private static AssertionError dirty(String finding) {
        return new AssertionError("Not clean: " + finding);
    }
}
