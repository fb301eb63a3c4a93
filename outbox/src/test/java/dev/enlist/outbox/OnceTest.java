package dev.enlist.outbox;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.sql.Database;
import dev.enlist.test.Relay;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.spi.ConnectionFactories;
import java.math.BigDecimal;
import java.time.Duration;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

class OnceTest extends OutboxFixture {

    record Placed(long id, List<String> lines) {}

    private final Sinks.Empty<Void> begun = Sinks.empty();
    private final Sinks.Empty<Void> goOn = Sinks.empty();
    private Once once;

    @BeforeEach
    void createKeys() {
        once = Once.of(db);
        await(once.initialize());
    }

    private static Mono<String> run(Once once, Database db, String key, String what) {
        return once.run(key, "same", String.class, effect(db, what).thenReturn(what));
    }

    private Mono<String> run(String key, String what) {
        return run(once, db, key, what);
    }

    private Mono<String> slowly(String key) {
        Mono<String> body = effect(db, "slow")
                .doOnNext(count -> begun.tryEmitEmpty())
                .then(goOn.asMono())
                .thenReturn("slow");
        return once.run(key, "same", String.class, body);
    }

    private <T> void assertReplayed(Once once, Class<T> type, T value) {
        String key = UUID.randomUUID().toString();
        assertThat(await(once.run(key, "", type, Mono.justOrEmpty(value)))).isEqualTo(value);
        assertThat(await(once.run(key, "", type, Mono.error(new AssertionError("ran again")))))
                .isEqualTo(value);
    }

    @Test
    void aRepeatGivesTheStoredResult() {
        assertReplayed(once, Placed.class, new Placed(7, List.of("mug")));
        assertReplayed(once, Placed.class, null);
        assertReplayed(once, Void.class, null);
        assertReplayed(once, String.class, "");
        assertReplayed(once, String.class, "null");
    }

    @Test
    void simpleResultsNeedNoCodecAndOthersAreRefusedBeforeTheBodyRuns() {
        Database plain = Database.of(pg.pool());
        Once once = Once.of(plain);

        assertReplayed(once, Long.class, Long.MIN_VALUE);
        assertReplayed(once, int.class, 3);
        assertReplayed(once, Boolean.class, false);
        assertReplayed(once, BigDecimal.class, new BigDecimal("1.50"));
        assertReplayed(once, UUID.class, new UUID(1, 2));
        assertThat(failureOf(once.run("k", "", Placed.class, Mono.error(new AssertionError("ran")))))
                .hasMessageContaining("Database.json(codec)");
    }

    @Test
    void anotherFingerprintIsRefusedAndDoomsNothing() {
        await(run("k", "first"));

        await(REQUIRED.run(once.run("k", "other", Long.class, effect(db, "second"))
                .onErrorResume(KeyReusedException.class, reused -> effect(db, "refused"))));

        assertThat(effects()).containsExactly("first", "refused");
    }

    @Test
    void workThatDoesNotCommitLeavesNoKey() {
        Mono<String> boom = Mono.error(new IllegalStateException("boom"));
        failureOf(once.run("k", "same", String.class, effect(db, "failed").then(boom)));
        failureOf(REQUIRED.run(once.run("k", "same", String.class, boom).onErrorComplete()));
        failureOf(REQUIRED.run(run("k", "rolled back").then(boom)));
        await(REQUIRED.run(
                TransactionScope.nested().run(run("k", "undone").then(boom)).onErrorComplete()));
        assertThat(failureOf(
                        once.run("k", "same", String.class, effect(db, "huge").thenReturn("x".repeat(9 << 20)))))
                .hasMessageContaining("result takes");
        Disposable cancelled = slowly("k").subscribe();
        await(begun.asMono());
        cancelled.dispose();

        assertThat(await(run("k", "at last"))).isEqualTo("at last");
        assertThat(effects()).containsExactly("at last");
    }

    @ParameterizedTest
    @ValueSource(strings = {"read committed", "serializable"})
    void aConcurrentCallWaitsForTheFirstWhateverTheServersDefaultIsolation(String level) {
        Database other = on(ConnectionFactories.get(pg.r2dbcUrl()));
        Mono<String> second = TransactionScope.session()
                .run(other.sql("select set_config('default_transaction_isolation', :level, false)")
                        .bind("level", level)
                        .update()
                        .then(run(Once.of(other), other, "k", "second")));
        CompletableFuture<String> first = slowly("k").toFuture();
        await(begun.asMono());

        CompletableFuture<String> waiting = second.toFuture();
        pg.awaitLockWait();
        goOn.tryEmitEmpty();

        assertThat(List.of(first.join(), waiting.join())).containsExactly("slow", "slow");
        assertThat(effects()).containsExactly("slow");
    }

    @Test
    void ofManyCallsAtOnceOneRuns() {
        List<String> results = await(Flux.range(0, 200)
                .flatMap(i -> run("key " + i % 10, "call " + i))
                .distinct()
                .collectList());

        assertThat(effects()).hasSize(10).containsExactlyInAnyOrderElementsOf(results);
    }

    @Test
    void theWaitCanBeBoundedAndTheBoundDoesNotReachTheBody() {
        Once brief = once.maxWait(Duration.ofMillis(50));
        CompletableFuture<String> first = slowly("k").toFuture();
        await(begun.asMono());

        Throwable failure = failureOf(run(brief, db, "k", "second"));
        goOn.tryEmitEmpty();
        first.join();

        assertThat(SqlFailure.of(failure).map(SqlFailure::kind)).contains(SqlFailure.Kind.LOCK_TIMEOUT);
        assertThat(await(brief.run(
                        "other",
                        "",
                        String.class,
                        db.sql("show lock_timeout").mapTo(String.class).one())))
                .isEqualTo("0");
    }

    @Test
    void repeatingSettlesACommitThatIsStillOnItsWay() {
        Database far = on(pg.relayedPool(1));
        Relay.Hold[] hold = new Relay.Hold[1];
        Mono<String> body = effect(far, "first")
                .doOnNext(count -> hold[0] = pg.relay().holdRequestsFrom(portable ? "commit" : "excluded.result"))
                .thenReturn("first");

        Throwable unknown = failureOf(
                REQUIRED.timeout(Duration.ofSeconds(2)).run(Once.of(far).run("k", "same", String.class, body)));
        CompletableFuture<String> repeat = run("k", "second").toFuture();
        pg.awaitLockWait();
        hold[0].release();

        assertThat(unknown).isInstanceOf(CommitUnknownException.class);
        assertThat(effects().size()).isLessThan(2);
        assertThat(List.of(repeat.join())).isEqualTo(effects());
    }

    @Test
    void repeatingSettlesACommitWhoseReplyWasLost() {
        Database far = on(pg.relayedPool(1));
        Mono<String> body = effect(far, "first")
                .doOnNext(count -> pg.relay().cutAfter(portable ? "commit" : "excluded.result"))
                .thenReturn("first");

        assertThat(failureOf(Once.of(far).run("k", "same", String.class, body)))
                .isInstanceOf(CommitUnknownException.class);

        assertThat(await(run("k", "second"))).isEqualTo("first");
        assertThat(effects()).containsExactly("first");
    }

    @Test
    void inOneTransactionARepeatIsReplayedAndACallInsideItselfIsRefused() {
        assertThat(await(REQUIRED.run(run("k", "first").then(run("k", "second")))))
                .isEqualTo("first");
        assertThat(failureOf(once.run("inner", "same", String.class, run("inner", "again"))))
                .hasMessageContaining("still running in this same transaction");
    }

    @Test
    void anExpiredKeyCountsAsNewAndOldKeysAreDeleted() {
        await(run("expired", "first").then(run("kept", "kept")));
        assertThat(pg.queryLong("select count(*) from enlist_once"
                        + " where keep_until between now() + '23:59' and now() + '24:00'"))
                .isEqualTo(2);
        pg.execute(
                "update enlist_once set keep_until = now() where key = 'expired'",
                "insert into enlist_once select n, '', null, now() from generate_series(1, 2500) n");

        assertThat(await(Once.of(db).run("expired", "another", String.class, Mono.just("second"))))
                .isEqualTo("second");

        pg.await("the old keys are gone", () -> pg.queryLong("select count(*) from enlist_once") == 2);
        assertThat(await(run("kept", "again"))).isEqualTo("kept");
    }

    @Test
    void aKeyHasALimitAndAFingerprintHasNone() {
        assertThat(failureOf(run("k".repeat(1_001), "a"))).hasMessageContaining("limit is 1000");
        assertThat(failureOf(run("", "a"))).hasMessageContaining("key is empty");
        String large = "\0".repeat(100_000);

        await(once.run("k".repeat(1_000), large + "\ud800", Void.class, Mono.empty()));

        assertThat(failureOf(once.run("k".repeat(1_000), large + "\ud801", Void.class, Mono.empty())))
                .isInstanceOf(KeyReusedException.class);
    }
}
