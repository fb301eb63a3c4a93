package dev.enlist.conformance.overload;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.sql.Database;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

/** Transactions that leave part of the pool to other work. */
class BackgroundTest extends OnBothPaths {

    private static final TransactionScope BACKGROUND = REQUIRED.background();

    private final Sinks.Empty<Void> goOn = Sinks.empty();
    private final AtomicInteger holding = new AtomicInteger();

    private Mono<Void> hold(TransactionScope scope, Database database, int id) {
        return scope.run(insert(database, id)
                .doOnNext(count -> holding.incrementAndGet())
                .then(goOn.asMono()));
    }

    @ParameterizedTest
    @CsvSource({"1, 1", "2, 1", "3, 1", "4, 2", "10, 7"})
    void theRestOfThePoolStaysFreeForOtherWork(int size, int share) {
        Database database = path.database(pg.pool(size));
        CompletableFuture<Void> background = Flux.range(0, 12)
                .flatMap(id -> hold(BACKGROUND, database, id))
                .then()
                .toFuture();
        pg.await("the share is taken", () -> holding.get() == share);

        CompletableFuture<Void> others = Flux.range(100, size - share)
                .flatMap(id -> hold(REQUIRED, database, id))
                .then()
                .toFuture();
        pg.await("the others have the rest", () -> holding.get() == size);
        goOn.tryEmitEmpty();
        background.join();
        others.join();

        assertThat(ids()).hasSize(12 + size - share);
    }

    @Test
    void waitersThatGiveUpDoNotUseUpTheShare() {
        ConnectionPool pool = pg.pool(4);
        Database database = path.database(pool);
        await(Flux.range(0, 200)
                .flatMap(id -> hold(BACKGROUND, database, id)
                        .timeout(Duration.ofMillis(id % 20))
                        .onErrorComplete())
                .then());
        pg.assertClean();
        holding.set(0);

        CompletableFuture<Void> two =
                hold(BACKGROUND, database, 1).and(hold(BACKGROUND, database, 2)).toFuture();
        pg.await("both have a connection", () -> holding.get() == 2);
        goOn.tryEmitEmpty();
        two.join();

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void innerWorkDoesNotWaitForTheShareThatItsOwnTransactionHolds() {
        Database database = path.database(pg.pool(2));

        await(BACKGROUND.run(insert(database, 1)
                .then(TransactionScope.requiresNew().background().run(insert(database, 2)))));

        assertThat(ids()).containsExactly(1, 2);
    }
}
