package dev.enlist.conformance.foreign;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.tx.EnlistingConnectionFactory;
import io.r2dbc.spi.Connection;
import java.util.function.Function;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.reactivestreams.Publisher;
import reactor.core.publisher.Flux;

/** Adds the enlisting form of the pool on which {@code db} runs. */
abstract class WithOtherClients extends OnBothPaths {

    EnlistingConnectionFactory factory;

    @BeforeAll
    static void warmUp() {
        Jooq.warmUp();
    }

    @BeforeEach
    final void wrapPool() {
        factory = path.clients(pg.pool());
    }

    /** Runs the work on a connection, in a transaction of ours. */
    <T> Flux<T> enlisted(Function<Connection, Publisher<T>> work) {
        return REQUIRED.run(Client.connected(factory, work));
    }
}
