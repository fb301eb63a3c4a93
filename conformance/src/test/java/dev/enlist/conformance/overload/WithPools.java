package dev.enlist.conformance.overload;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Database;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import io.r2dbc.spi.Wrapped;
import java.lang.ref.WeakReference;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.function.UnaryOperator;
import org.reactivestreams.Publisher;
import reactor.core.Disposable;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.util.context.Context;
import reactor.util.context.ContextView;

/** The vocabulary of the tests of waiting for a pool. */
abstract class WithPools extends OnBothPaths {

    /** Points {@code db} at a new pool. */
    final ConnectionPool usePool(int size, UnaryOperator<ConnectionPoolConfiguration.Builder> options) {
        ConnectionPool pool =
                pg.track(new ConnectionPool(options.apply(ConnectionPoolConfiguration.builder(pg.unpooled())
                                .initialSize(0)
                                .maxSize(size))
                        .build()));
        db = path.database(pool);
        return pool;
    }

    final ConnectionPool usePool(int size) {
        return usePool(size, UnaryOperator.identity());
    }

    static Mono<Integer> read(Database database) {
        return database.sql("select 1").mapTo(Integer.class).one();
    }

    /** Has transactions take so many connections, which they keep until the result is run. */
    static Runnable occupy(Database database, int connections) {
        Sinks.Empty<Void> end = Sinks.empty();
        List<CompletableFuture<Void>> holders = new ArrayList<>();
        for (int i = 0; i < connections; i++) {
            CompletableFuture<Integer> holds = new CompletableFuture<>();
            holders.add(REQUIRED.noTimeout()
                    .run(read(database).doOnNext(holds::complete).then(end.asMono()))
                    .toFuture());
            await(Mono.fromFuture(holds));
        }
        return () -> {
            end.emitEmpty(Sinks.EmitFailureHandler.FAIL_FAST);
            holders.forEach(holder -> await(Mono.fromFuture(holder)));
        };
    }

    /** Starts the calls and cancels them. Returns what was in each one's Context. */
    static List<WeakReference<Object>> abandon(Mono<?> call, int count) {
        List<WeakReference<Object>> carried = new ArrayList<>();
        List<Disposable> calls = new ArrayList<>();
        for (int i = 0; i < count; i++) {
            Object request = new Object();
            carried.add(new WeakReference<>(request));
            calls.add(call.contextWrite(Context.of("request", request)).subscribe());
        }
        calls.forEach(Disposable::dispose);
        return carried;
    }

    final void awaitCollected(List<WeakReference<Object>> carried, int spared) {
        pg.await("the callers' Contexts to be collected", () -> {
            System.gc();
            return carried.stream().filter(each -> each.get() != null).count() <= spared;
        });
    }

    static int pending(ConnectionPool pool) {
        return pool.getMetrics().orElseThrow().pendingAcquireSize();
    }

    /** A factory that does not show what it lends from. */
    static ConnectionFactory opaque(ConnectionFactory like, Function<ContextView, ConnectionFactory> choice) {
        return new ConnectionFactory() {
            @Override
            public Publisher<? extends Connection> create() {
                return Mono.deferContextual(
                        context -> Mono.from(choice.apply(context).create()));
            }

            @Override
            public ConnectionFactoryMetadata getMetadata() {
                return like.getMetadata();
            }
        };
    }

    /** A factory that shows another, and lends as it is told. */
    static ConnectionFactory wrapping(ConnectionFactory shown, Supplier<Publisher<? extends Connection>> lending) {
        final class Wrapper implements ConnectionFactory, Wrapped<ConnectionFactory> {
            @Override
            public Publisher<? extends Connection> create() {
                return lending.get();
            }

            @Override
            public ConnectionFactoryMetadata getMetadata() {
                return shown.getMetadata();
            }

            @Override
            public ConnectionFactory unwrap() {
                return shown;
            }
        }
        return new Wrapper();
    }
}
