package dev.enlist.tx;

import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.internal.source.Source;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import java.lang.reflect.Proxy;
import java.util.concurrent.atomic.AtomicInteger;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Mono;

/** A driver that answers on the caller's stack, as embedded ones do, and counts what it is asked. */
final class InstantDriver implements ConnectionFactory {

    final AtomicInteger open = new AtomicInteger();
    final AtomicInteger statements = new AtomicInteger();
    final AtomicInteger commits = new AtomicInteger();
    final AtomicInteger rollbacks = new AtomicInteger();

    private final Source source = Source.of(this);

    Mono<Integer> statement() {
        return Enlistment.call(source, "statement", connection -> Mono.fromSupplier(statements::incrementAndGet));
    }

    @Override
    public Publisher<Connection> create() {
        return Mono.fromSupplier(() -> {
            open.incrementAndGet();
            return (Connection) Proxy.newProxyInstance(
                    getClass().getClassLoader(),
                    new Class<?>[] {Connection.class},
                    (proxy, method, arguments) -> switch (method.getName()) {
                        case "commitTransaction" -> Mono.fromRunnable(commits::incrementAndGet);
                        case "rollbackTransaction" -> Mono.fromRunnable(rollbacks::incrementAndGet);
                        case "close" -> Mono.fromRunnable(open::decrementAndGet);
                        case "validate" -> Mono.just(true);
                        default -> Mono.empty();
                    });
        });
    }

    @Override
    public ConnectionFactoryMetadata getMetadata() {
        return () -> "Instant";
    }
}
