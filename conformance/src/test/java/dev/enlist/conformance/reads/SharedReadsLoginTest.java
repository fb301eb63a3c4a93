package dev.enlist.conformance.reads;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.test.PostgresExtension;
import dev.enlist.test.TestDatabase;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryMetadata;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.ExtendWith;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** Four reads wait for the login of a new connection, as all that the pool has are lent. */
@ExtendWith(PostgresExtension.class)
class SharedReadsLoginTest {

    private static final Duration PATIENCE = Duration.ofSeconds(60);

    private final AtomicBoolean holdsNextLogin = new AtomicBoolean();
    private final List<Connection> lent = new ArrayList<>();

    private volatile Sinks.Empty<Void> login;
    private CompletableFuture<List<Integer>> answers;

    /** On a busy machine even a flight that was shared can be so slow that its text no longer is. */
    @BeforeEach
    void startTheReads(TestDatabase pg) {
        pg.await("the four reads to share one login", () -> tryToStartThem(pg));
    }

    private boolean tryToStartThem(TestDatabase pg) {
        login = Sinks.empty();
        ConnectionPool pool = gatedPool(pg);
        Database reads = Database.of(pool).sharedReads();
        pg.await("the text to be shared", () -> {
            pg.relay().resetRoundTrips();
            reads.sql("values (1)")
                    .update()
                    .thenMany(Flux.range(0, 8).flatMap(n -> echo(reads, n)))
                    .blockLast(PATIENCE);
            return pg.relay().roundTrips() <= 3;
        });
        while (lent.size() < pool.getMetrics().orElseThrow().allocatedSize()) {
            lent.add(pool.create().block(PATIENCE));
        }

        holdsNextLogin.set(true);
        answers = Flux.range(1, 4)
                .flatMapSequential(n -> echo(reads, n).onErrorReturn(-1))
                .collectList()
                .toFuture();
        pg.await("the login", () -> !holdsNextLogin.get());
        if (pool.getMetrics().orElseThrow().allocatedSize() == lent.size() + 1) {
            return true;
        }
        login.tryEmitEmpty();
        answers.join();
        giveBack();
        lent.clear();
        pool.dispose();
        return false;
    }

    private ConnectionPool gatedPool(TestDatabase pg) {
        ConnectionFactory server = pg.relayedPool(1).unwrap();
        ConnectionFactory gated = new ConnectionFactory() {
            @Override
            public Mono<Connection> create() {
                return Mono.defer(() -> holdsNextLogin.getAndSet(false) ? login.asMono() : Mono.empty())
                        .then(Mono.from(server.create()));
            }

            @Override
            public ConnectionFactoryMetadata getMetadata() {
                return server.getMetadata();
            }
        };
        return pg.track(new ConnectionPool(ConnectionPoolConfiguration.builder(gated)
                .initialSize(0)
                .maxSize(12)
                .acquireRetry(0)
                .build()));
    }

    private static Mono<Integer> echo(Database reads, int n) {
        return reads.sql("select :n").bind("n", n).mapTo(Integer.class).one();
    }

    private void giveBack() {
        Flux.fromIterable(lent).flatMap(Connection::close).blockLast(PATIENCE);
    }

    @Test
    void theyTakeAConnectionThatComesBackMeanwhile() {
        giveBack();

        try {
            assertThat(Mono.fromFuture(answers).block(PATIENCE)).containsExactly(1, 2, 3, 4);
        } finally {
            login.tryEmitEmpty();
        }
    }

    @Test
    void itsFailureIsOnlyOneReads() {
        login.tryEmitError(new IllegalStateException("refused"));

        try {
            assertThat(Mono.fromFuture(answers).block(PATIENCE)).containsExactly(-1, 2, 3, 4);
        } finally {
            giveBack();
        }
    }
}
