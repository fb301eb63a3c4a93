package dev.enlist.conformance.twophase;

import dev.enlist.conformance.Path;
import dev.enlist.tx.Coordinator;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.pool.ConnectionPoolConfiguration;
import io.r2dbc.spi.ConnectionFactories;
import java.io.IOException;
import java.io.OutputStream;
import java.time.Duration;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** An application instance with pools and a coordinator of its own. */
final class Application implements AutoCloseable {

    private final ConnectionPool poolA;
    private final ConnectionPool poolB;
    private final Path path;
    private final Coordinator coordinator;

    Application(Path path, String urlA, String urlB) {
        this.path = path;
        this.poolA = pool(urlA);
        this.poolB = pool(urlB);
        this.coordinator = Coordinator.builder()
                .decisionsIn("a", poolA)
                .participant("b", poolB)
                .build();
    }

    /** Takes a path and pairs of URLs, starts one transaction on each pair, and lives as long as its parent. */
    public static void main(String[] args) throws IOException {
        for (int id = 0; 2 * id + 2 < args.length; id++) {
            Application application = new Application(Path.valueOf(args[0]), args[2 * id + 1], args[2 * id + 2]);
            application.warmUp().block();
            application.insertBoth(id, Duration.ofMinutes(10)).subscribe();
        }
        System.in.transferTo(OutputStream.nullOutputStream());
        System.exit(1);
    }

    Mono<Void> warmUp() {
        return Flux.just(poolA, poolB)
                .concatMap(pool -> path.database(pool).sql("select 1").update())
                .thenMany(coordinator.inDoubt())
                .then();
    }

    Mono<Long> insertBoth(int id, Duration timeout) {
        Mono<Long> body = Flux.just(poolA, poolB)
                .concatMap(pool -> path.database(pool)
                        .sql("insert into t values (:id)")
                        .bind("id", id)
                        .update())
                .last();
        return TransactionScope.required()
                .distributed(coordinator)
                .timeout(timeout)
                .run(body);
    }

    int borrowed() {
        return poolA.getMetrics().orElseThrow().acquiredSize()
                + poolB.getMetrics().orElseThrow().acquiredSize();
    }

    @Override
    public void close() {
        poolA.disposeLater().then(poolB.disposeLater()).onErrorComplete().block();
    }

    private static ConnectionPool pool(String url) {
        return new ConnectionPool(ConnectionPoolConfiguration.builder(ConnectionFactories.get(url))
                .initialSize(0)
                .maxSize(1)
                .build());
    }
}
