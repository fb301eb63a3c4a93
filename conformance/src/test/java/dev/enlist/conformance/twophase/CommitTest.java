package dev.enlist.conformance.twophase;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.sql.Database;
import dev.enlist.test.PostgresServer;
import dev.enlist.test.Relay;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.Coordinator;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionException;
import dev.enlist.tx.TransactionScope;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.Connection;
import io.r2dbc.spi.IsolationLevel;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.util.retry.Retry;

class CommitTest extends OnTwoServers {

    @Test
    void aReadOnlyTransactionWaitsForAllItsWorkOnEveryDatabase() {
        Mono<Void> work = a.sql("select 1")
                .update()
                .then(b.sql("insert into t values (1)").defer());

        assertThat(sqlState(failureOf(distributed.readOnly().run(work)))).isEqualTo("25006");
    }

    @Test
    void commitsOnBothServers() {
        assertThat(await(start(1))).isEqualTo(1);
        assertBothHave(1);
        assertThat(decisions()).containsExactly("commit");
    }

    @Test
    void aFailingBodyRollsBothBack() {
        RuntimeException boom = new RuntimeException("boom");
        assertThat(failureOf(distributed.run(insertBoth(1).then(Mono.error(boom)))))
                .isSameAs(boom);
        assertBothHave();
    }

    @Test
    void aSwallowedFailureOnOneRollsBothBack() {
        Mono<Long> body = insertBoth(1).then(insert(b, 1).onErrorReturn(0L));
        assertThat(failureOf(distributed.run(body))).isInstanceOf(TransactionAbortedException.class);
        assertBothHave();
    }

    @Test
    void aRefusedPrepareRollsBothBack() {
        assertThat(sqlState(failureOf(distributed.run(insertBoth(1).then(violateAtCommit(other, b))))))
                .isEqualTo("23505");
        assertBothHave();
        assertThat(decisions()).isEmpty();
    }

    @Test
    void aRefusedDecidingCommitRollsThePreparedBack() {
        assertThat(sqlState(failureOf(distributed.run(insertBoth(1).then(violateAtCommit(pg, a))))))
                .isEqualTo("23505");
        assertBothHave();
    }

    @Test
    void deferredWritesCommitOrFailWithTheRest() {
        Mono<Void> deferred = a.sql("insert into t values (1)")
                .defer()
                .then(b.sql("insert into t values (1)").defer());
        await(distributed.run(deferred));
        Mono<Void> clash = insert(a, 2).then(b.sql("insert into t values (1)").defer());
        assertThat(sqlState(failureOf(distributed.run(clash)))).isEqualTo("23505");
        assertBothHave(1);
    }

    @Test
    void oneDatabaseCostsNoExtraRoundTrip() {
        for (Relay relay : List.of(pg.relay(), other.relay())) {
            Database database = relay == pg.relay() ? a : b;
            await(REQUIRED.run(insert(database, 1)));
            relay.resetRoundTrips();
            await(REQUIRED.run(insert(database, 2)));
            int local = relay.roundTrips();
            pg.relay().resetRoundTrips();
            other.relay().resetRoundTrips();
            await(distributed.run(insert(database, 3)));
            assertThat(pg.relay().roundTrips() + other.relay().roundTrips()).isEqualTo(local);
        }
        assertBothHave(1, 2, 3);
    }

    @Test
    void twoWritersCommitInThreeRoundTripsOnEach() {
        await(start(1));
        Mono<Long> counted = insertBoth(2).doOnNext(done -> {
            pg.relay().resetRoundTrips();
            other.relay().resetRoundTrips();
        });
        await(distributed.run(counted));
        assertThat(List.of(pg.relay().roundTrips(), other.relay().roundTrips())).containsExactly(3, 3);
    }

    @Test
    void theDecisionDatabaseNeedNotBeTouched() {
        try (TestDatabase third = SECOND.newDatabase()) {
            third.execute("create table t (id int primary key)");
            Database c = path.database(third.pool());
            TransactionScope scope = REQUIRED.distributed(Coordinator.builder()
                    .decisionsIn("a", poolA)
                    .participant("b", poolB)
                    .participant("c", third.pool())
                    .build());
            await(scope.run(insert(b, 1).then(insert(c, 1))));
            Throwable refused = failureOf(scope.run(insert(b, 2).then(violateAtCommit(third, c))));

            // The second nested scope gives up while the first has the turn, so "a" is named but never begun.
            Sinks.Empty<Void> gaveUp = Sinks.empty();
            TransactionScope nested = TransactionScope.nested();
            Mono<Void> named = Mono.when(
                    nested.run(insert(b, 3).then(gaveUp.asMono())),
                    nested.timeout(Duration.ofMillis(50))
                            .run(insert(a, 3))
                            .doOnError(timeout -> gaveUp.tryEmitEmpty())
                            .onErrorComplete());
            Mono<Long> clash = c.sql("insert into late values (13), (13)").update();
            Throwable refusedToo = failureOf(scope.run(named.then(clash)));

            assertThat(List.of(sqlState(refused), sqlState(refusedToo))).containsOnly("23505");
            assertThat(otherIds()).containsExactly(1);
            assertThat(third.queryList("select id from t", Integer.class)).containsExactly(1);
            assertThat(decisions()).containsExactly("commit");
            third.assertClean();
        }
    }

    @Test
    void aParticipantThatOnlyReadsIsNotPrepared() {
        pg.relay().cutBefore(PREPARE);
        other.relay().cutBefore(PREPARE);
        await(distributed.run(count(a).then(insert(b, 1))));
        await(distributed.run(count(b).then(insert(a, 1))));
        assertThat(await(distributed.run(count(a).zipWith(count(b), Long::sum))))
                .isEqualTo(2);
        other.relay().cutBefore(SURVEY);
        assertThat(await(distributed.readOnly().run(count(a).zipWith(count(b), Long::sum))))
                .isEqualTo(2);
        assertBothHave(1);
        assertThat(decisions()).isEmpty();
    }

    @Test
    void aReaderKeepsItsLocksUntilTheWriterHasCommitted() {
        Relay.Hold commit = pg.relay().holdRequestsFrom(COMMIT);
        CompletableFuture<Long> running = distributed
                .run(b.sql("lock table t in share mode").update().then(insert(a, 1)))
                .toFuture();
        commit.awaitHeld();
        assertThat(other.queryLong("select count(*) from pg_locks where relation = 't'::regclass"))
                .isEqualTo(1);
        commit.release();
        assertThat(await(running)).isEqualTo(1);
    }

    @Test
    void aSavepointSpansBothDatabases() {
        Mono<Long> undone =
                TransactionScope.nested().run(insertBoth(2).then(insert(b, 2))).onErrorReturn(0L);
        await(distributed.run(insert(a, 1)
                .then(undone)
                .then(insert(b, 1))
                .then(TransactionScope.nested().run(insertBoth(3)))));
        assertBothHave(1, 3);
    }

    @Test
    void settingsAndIsolationReachBothAndOutliveNeither() {
        usePools(pg.pool(1), other.pool(1));
        String sql =
                "select concat(current_setting('app.tenant', true), '/', current_setting('transaction_isolation'))";
        Mono<List<String>> seen = Flux.just(a, b)
                .concatMap(it -> it.sql(sql).mapTo(String.class).one())
                .collectList();
        TransactionScope scope = distributed.setting("app.tenant", "7").isolation(IsolationLevel.SERIALIZABLE);

        assertThat(await(scope.run(insertBoth(1).then(seen)))).containsExactly("7/serializable", "7/serializable");
        assertThat(await(seen)).containsExactly("/read committed", "/read committed");
        Mono<IsolationLevel> inDriver =
                Mono.usingWhen(poolB.create(), it -> Mono.just(it.getTransactionIsolationLevel()), Connection::close);
        assertThat(await(inDriver)).isEqualTo(IsolationLevel.READ_COMMITTED);
        assertBothHave(1);
    }

    @Test
    void aChangedSearchPathDoesNotMoveTheDecision() {
        usePools(pg.pool(1), other.pool(1));
        // Not initialized by this instance, and the transaction holds the pool's only connection.
        Coordinator fresh = Coordinator.builder()
                .decisionsIn("a", poolA)
                .participant("b", poolB)
                .build();
        Mono<Long> body = a.sql("insert into " + pg.schema() + ".t values (1)")
                .update()
                .then(b.sql("insert into " + other.schema() + ".t values (1)").update());
        await(REQUIRED.distributed(fresh).setting("search_path", "pg_catalog").run(body));
        assertBothHave(1);
        assertThat(decisions()).containsExactly("commit");
    }

    @Test
    void aTransactionThatSetsARoleIsFinishedAsThatRole() {
        String login = other.schema() + "_login";
        String tenant = other.schema() + "_tenant";
        other.execute(
                "create role " + tenant,
                "create role " + login + " login in role " + tenant,
                "grant usage on schema " + other.schema() + " to " + tenant,
                "grant insert on t to " + tenant);
        usePools(poolA, TunedPools.as(login, other));
        await(distributed.run(b.sql("select set_config('role', :role, true)")
                .bind("role", tenant)
                .update()
                .then(insertBoth(1))));
        assertBothHave(1);
        assertThat(await(b.sql("select current_user::text").mapTo(String.class).one()))
                .isEqualTo(login);
    }

    @Test
    void aConflictAtPrepareIsRetried() {
        List<String> hooks = new CopyOnWriteArrayList<>();
        TransactionScope serializable = TransactionScope.requiresNew().isolation(IsolationLevel.SERIALIZABLE);
        Mono<Long> rival = serializable.run(count(b).then(insert(b, 2)));
        Relay.Hold prepare = other.relay().holdRequestsFrom(PREPARE);
        Mono<Long> body = Transaction.current().flatMap(tx -> {
            tx.afterCommit(Mono.fromRunnable(() -> hooks.add("commit " + tx.attempt())));
            tx.afterRollback(Mono.fromRunnable(() -> hooks.add("rollback " + tx.attempt())));
            return count(b).then(insertBoth(1));
        });
        CompletableFuture<Long> running = serializable
                .distributed(coordinator)
                .retry(Retry.max(1).filter(failure -> sqlState(failure).equals("40001")))
                .run(body)
                .toFuture();
        prepare.awaitHeld();
        await(rival);
        prepare.release();

        await(running);
        assertThat(hooks).containsExactly("rollback 1", "commit 2");
        assertThat(ids()).containsExactly(1);
        assertThat(otherIds()).containsExactly(1, 2);
    }

    @Test
    void aJoinedScopeGivesTheTransactionItsCoordinator() {
        await(REQUIRED.run(insert(a, 1).then(distributed.run(insert(b, 1)))));
        await(distributed.run(insert(a, 2).then(distributed.run(insert(b, 2)))));
        assertBothHave(1, 2);
    }

    @Test
    void aJoinedScopeCannotBringAnotherCoordinator() {
        TransactionScope rival = REQUIRED.distributed(elsewhere().name("rival").build());
        assertThat(failureOf(distributed.run(insertBoth(1).then(rival.run(insertBoth(2))))))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("\"rival\"")
                .hasMessageContaining("\"default\"");
        assertBothHave();
    }

    @Test
    void aDatabaseThatIsNoParticipantIsRefusedFirstOrSecond() {
        for (Mono<Long> body :
                List.of(insert(b, 1).then(insert(db, 1)), insert(db, 1).then(insert(b, 1)))) {
            assertThat(failureOf(distributed.run(body)))
                    .isInstanceOf(ScopeViolationException.class)
                    .hasMessageContaining("participant(name, factory)");
        }
        assertBothHave();
        assertThat(await(distributed.run(insert(db, 1)))).as("alone").isEqualTo(1);
    }

    @Test
    void missingTablesNameInitialize() {
        pg.execute("drop table enlist_decision, enlist_coordinator");
        Coordinator fresh = Coordinator.builder()
                .decisionsIn("a", poolA)
                .participant("b", poolB)
                .build();
        for (Coordinator each : List.of(coordinator, fresh)) {
            assertThat(failureOf(REQUIRED.distributed(each).run(insertBoth(1)))).hasMessageContaining("initialize()");
            assertThat(failureOf(each.recover())).hasMessageContaining("initialize()");
        }
        await(coordinator.initialize());
        assertBothHave();
    }

    @Test
    @Slow("it starts a server for one case")
    void aServerThatCannotPrepareNamesTheSetting() {
        try (PostgresServer server = PostgresServer.builder()
                        .setting("max_prepared_transactions", "0")
                        .start();
                TestDatabase plain = server.newDatabase()) {
            plain.execute("create table t (id int primary key)");
            ConnectionPool pool = plain.pool();
            Mono<Long> body = insert(b, 1).then(insert(path.database(pool), 1));
            Coordinator asParticipant = Coordinator.builder()
                    .decisionsIn("b", poolB)
                    .participant("plain", pool)
                    .build();
            await(asParticipant.initialize());
            assertThat(failureOf(REQUIRED.distributed(asParticipant).run(body)))
                    .isInstanceOf(TransactionException.class)
                    .hasMessageContaining("\"plain\" has max_prepared_transactions = 0");
            assertBothHave();

            Coordinator asDecider = Coordinator.builder()
                    .decisionsIn("plain", pool)
                    .participant("b", poolB)
                    .build();
            await(asDecider.initialize());
            await(REQUIRED.distributed(asDecider)
                    .timeout(Duration.ofSeconds(30))
                    .run(body));
            assertThat(otherIds()).containsExactly(1);
            plain.assertClean();
        }
    }

    private static Mono<Long> count(Database database) {
        return database.sql("select count(*) from t").mapTo(Long.class).one();
    }

    @Test
    void aSessionLendsItsConnectionToEachDatabase() {
        usePools(pg.pool(1), other.pool(1));

        await(TransactionScope.session()
                .run(insertBoth(1).then(distributed.run(insertBoth(2))).then(insertBoth(3))));

        assertThat(ids()).containsExactly(1, 2, 3).isEqualTo(otherIds());
        assertThat(prepared()).isEmpty();
    }
}
