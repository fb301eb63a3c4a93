package dev.enlist.conformance.bulk;

import static dev.enlist.conformance.bulk.Loader.SEVERAL_PIECES;
import static dev.enlist.conformance.bulk.Loader.items;
import static dev.enlist.conformance.bulk.Loader.notes;
import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.OnBothPaths;
import dev.enlist.conformance.Slow;
import dev.enlist.conformance.bulk.Loader.Item;
import dev.enlist.sql.Database;
import dev.enlist.tx.PoolStarvationException;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.TransactionAbortedException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class LoadTest extends OnBothPaths {

    @BeforeEach
    void createItems() {
        pg.execute(Loader.TABLE);
    }

    private long stored() {
        return pg.queryLong("select count(*) from item");
    }

    private static Flux<Item> read(Database database, int count) {
        return database
                .sql("select g id, repeat('x', 100) label from generate_series(1, :count) g")
                .bind("count", count)
                .mapTo(Item.class)
                .stream();
    }

    @ParameterizedTest
    @EnumSource
    void writesEveryRowOfNoPieceOnePieceOrSeveral(Loader loader) {
        for (int count : new int[] {0, 1, 7, SEVERAL_PIECES}) {
            pg.execute("truncate item");
            assertThat(await(loader.load(db, items(count)))).isEqualTo(count);
            assertThat(stored()).isEqualTo(count);
        }
    }

    @ParameterizedTest
    @EnumSource
    void leavesNothingIfTheSourceFails(Loader loader) {
        IllegalStateException broken = new IllegalStateException("the source broke");

        assertThat(failureOf(loader.load(db, items(2 * SEVERAL_PIECES).concatWith(Mono.error(broken)))))
                .isSameAs(broken);
        assertThat(stored()).isZero();
    }

    @ParameterizedTest
    @EnumSource
    void aRejectedRowIsNamedAndLeavesNothing(Loader loader) {
        for (int count : new int[] {5, SEVERAL_PIECES}) {
            Flux<Item> rows = items(count).concatWithValues(new Item(3, "secret"), new Item(-1, "after"));

            Throwable failure = failureOf(loader.load(db, rows));

            assertThat(sqlState(failure)).isEqualTo("23505");
            assertThat(notes(failure)).contains("Input row " + (count + 1) + " failed.");
            assertThat(stored()).isZero();
        }
    }

    @ParameterizedTest
    @EnumSource
    void aSwallowedFailureOfTheSourceDoomsTheTransaction(Loader loader) {
        IllegalStateException broken = new IllegalStateException("the source broke");
        Mono<Long> load = loader.load(db, items(SEVERAL_PIECES).concatWith(Mono.error(broken)));

        assertThat(failureOf(REQUIRED.run(insert(1).then(load.onErrorReturn(0L)))))
                .isInstanceOf(TransactionAbortedException.class)
                .hasCause(broken);
        assertThat(stored()).isZero();
        assertThat(ids()).isEmpty();
    }

    @ParameterizedTest
    @EnumSource
    void isFedFromAStreamInTheSameTransaction(Loader loader) {
        Database single = path.database(pg.pool(1));
        int count = severalNarrowPieces(loader);

        assertThat(await(REQUIRED.run(loader.load(single, read(single, count)))))
                .isEqualTo(count);
        assertThat(stored()).isEqualTo(count);
    }

    @ParameterizedTest
    @EnumSource
    @Slow("it loads several pieces twice")
    void isFedFromTheSameDatabaseOutsideAScopeEvenOnAPoolOfOne(Loader loader) {
        int count = severalNarrowPieces(loader);
        for (Database database : List.of(db, path.database(pg.pool(1)))) {
            pg.execute("truncate item");

            assertThat(await(loader.load(database, read(database, count)))).isEqualTo(count);
            assertThat(stored()).isEqualTo(count);
        }
    }

    private static int severalNarrowPieces(Loader loader) {
        return loader == Loader.COPY_INTO ? 40_000 : 3_500;
    }

    @ParameterizedTest
    @EnumSource
    @Slow("it loads several pieces")
    void isFedFromAnotherDatabaseOutsideAScope(Loader loader) {
        int count = severalNarrowPieces(loader);

        assertThat(await(loader.load(db, read(path.database(pg.pool(1)), count))))
                .isEqualTo(count);
    }

    @ParameterizedTest
    @EnumSource
    void aSourceThatNeedsTheLoadsOnlyConnectionFailsRatherThanHangs(Loader loader) {
        Database single = path.database(pg.pool(1));
        Flux<Item> rows = items(3 * SEVERAL_PIECES).concatWith(read(single, 0));

        assertThat(failureOf(loader.load(single, rows))).isInstanceOf(PoolStarvationException.class);
        assertThat(stored()).isZero();
    }

    @ParameterizedTest
    @EnumSource
    void cancellingStopsItAndLeavesNothing(Loader loader) {
        for (int count : new int[] {5, SEVERAL_PIECES}) {
            pg.execute("begin", "insert into item values (" + count + ")");
            Disposable load = loader.load(db, items(count)).subscribe();
            pg.awaitLockWait();

            load.dispose();

            pg.await(
                    "the connection to go back",
                    () -> pg.pool().getMetrics().orElseThrow().acquiredSize() == 0);
            pg.execute("rollback");
            assertThat(stored()).isZero();
        }
    }

    @ParameterizedTest
    @EnumSource
    void takesNoMoreThanAFewMegabytesAheadOfTheServer(Loader loader) {
        AtomicInteger taken = new AtomicInteger();
        pg.execute("begin", "lock table item");
        CompletableFuture<Long> load = loader.load(db, items(1_000).doOnNext(item -> taken.incrementAndGet()))
                .toFuture();
        pg.awaitLockWait();
        int ahead = taken.get();
        pg.execute("rollback");

        assertThat(load).succeedsWithin(PATIENCE).isEqualTo(1_000L);
        assertThat(ahead).isBetween(100, SEVERAL_PIECES);
    }

    @ParameterizedTest
    @EnumSource
    void requireTransactionRefusesItWithoutAScope(Loader loader) {
        Mono<Long> load = loader.load(db.requireTransaction(), items(SEVERAL_PIECES));

        assertThat(failureOf(load)).isInstanceOf(ScopeViolationException.class);
        assertThat(await(REQUIRED.run(load))).isEqualTo(SEVERAL_PIECES);
    }

    @ParameterizedTest
    @EnumSource
    void takesRecordsOfSeveralClasses(Loader loader) {
        record Reversed(String label, long id) {}

        await(loader.load(db, Flux.just(new Item(1, "a"), new Reversed("b", 2), new Item(3, "c"))));

        assertThat(pg.queryList("select id || label from item order by id", String.class))
                .containsExactly("1a", "2b", "3c");
    }

    @ParameterizedTest
    @EnumSource
    void aConverterThatThrowsIsGivenItsRow(Loader loader) {
        Database strict = db.writing(Integer.class, id -> {
            if (id == 200) {
                // Thrown by hand: once code is hot, the JVM's own is a shared instance that takes no notes.
                throw new ArithmeticException("not this one");
            }
            return id;
        });

        Throwable failure = failureOf(loader.load(strict, items(SEVERAL_PIECES)));

        assertThat(failure).isInstanceOf(ArithmeticException.class);
        assertThat(notes(failure)).contains("Input row 200 failed.");
        assertThat(stored()).isZero();
    }

    @ParameterizedTest
    @EnumSource
    void aFatalErrorOfTheSourceEndsTheLoad(Loader loader) {
        LinkageError fatal = new LinkageError("as from a missing class");
        Mono<Long> load = loader.load(db, Flux.range(1, 20_000).map(id -> {
            if (id == 10_000) {
                throw fatal;
            }
            return new Item(id, "x".repeat(500));
        }));

        for (Mono<Long> run : List.of(load, REQUIRED.noTimeout().run(load))) {
            CompletableFuture<Throwable> failure = new CompletableFuture<>();
            run.subscribe(null, failure::complete);
            assertThat(failure).succeedsWithin(PATIENCE).isSameAs(fatal);
        }
        assertThat(stored()).isZero();
    }

    @ParameterizedTest
    @EnumSource
    void takesFewRoundTripsOnThePipelinedPath(Loader loader) {
        Database relayed = Database.of(pg.relayedPool(1));
        await(loader.load(relayed, Flux.just(new Item(-101, "makes the text known"))));

        pg.relay().resetRoundTrips();
        await(loader.load(relayed, Flux.range(-100, 100).map(id -> new Item(id, "few"))));
        assertThat(pg.relay().roundTrips()).isEqualTo(loader == Loader.COPY_INTO ? 2 : 1);

        await(loader.load(relayed, Flux.range(0, 10_000).map(id -> new Item(id, "many"))));
        assertThat(pg.relay().roundTrips()).isLessThan(50);
    }
}
