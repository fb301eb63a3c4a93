package dev.enlist.conformance.twophase;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.test.Relay;
import dev.enlist.test.TestDatabase;
import dev.enlist.tx.Coordinator;
import dev.enlist.tx.InDoubtTransaction;
import dev.enlist.tx.InDoubtTransaction.Decision;
import dev.enlist.tx.RecoveryReport;
import dev.enlist.tx.Transaction;
import io.r2dbc.pool.ConnectionPool;
import io.r2dbc.spi.ConnectionFactories;
import io.r2dbc.spi.ConnectionFactory;
import io.r2dbc.spi.ConnectionFactoryOptions;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

@Slow("it leaves transactions as crashes do, and waits for live coordinators")
class RecoveryTest extends OnTwoServers {

    private static final String LISTING = "left join pg_prepared_xacts";

    @Test
    void twoRecoverersWaitForALiveCoordinatorAndFollowItsCommit() {
        Relay.Hold commit = pg.relay().holdRequestsFrom(COMMIT);
        CompletableFuture<Long> running = start(1);
        commit.awaitHeld();
        Coordinator strict = Coordinator.builder()
                .decisionsIn("a", TunedPools.setting("default_transaction_isolation", "serializable", pg))
                .participant("b", other.unpooled())
                .build();
        CompletableFuture<List<RecoveryReport>> reports =
                Flux.merge(strict.recover(), strict.recover()).collectList().toFuture();
        pg.awaitLockWait();
        commit.release();

        await(running);
        assertThat(await(reports)).allSatisfy(report -> {
            assertThat(report.failures()).isEmpty();
            assertThat(report.rolledBack()).isZero();
        });
        assertBothHave(1);
    }

    @Test
    void aRecovererLeavesASlowCoordinatorAlone() {
        Relay.Hold commit = pg.relay().holdRequestsFrom(COMMIT);
        CompletableFuture<Long> running = start(1);
        commit.awaitHeld();

        RecoveryReport report = recover();
        commit.release();

        assertThat(report.inDoubt()).extracting(InDoubtTransaction::decision).containsExactly(Decision.UNDECIDED);
        assertThat(report.isComplete()).isTrue();
        await(running);
        assertBothHave(1);
    }

    @Test
    void whatALiveCoordinatorKeepsPreparedForLongIsAFault() {
        InDoubtTransaction overdue = new InDoubtTransaction("gid", "b", Duration.ofMinutes(10), Decision.UNDECIDED);

        assertThat(new RecoveryReport(0, 0, 0, List.of(overdue), Map.of()).isComplete())
                .isFalse();
    }

    @Test
    void noSocketIsLeftOpenToAParticipantThatAcceptsAndStaysSilent() throws IOException {
        try (ServerSocket silent = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            ConnectionFactory participant =
                    ConnectionFactories.get("r2dbc:postgresql://user@127.0.0.1:" + silent.getLocalPort() + "/b");
            Coordinator alone = Coordinator.builder()
                    .decisionsIn("a", pg.unpooled())
                    .participant("b", participant)
                    .build();

            assertThat(await(alone.recover()).failures()).containsOnlyKeys("b");

            try (Socket accepted = silent.accept()) {
                accepted.setSoTimeout(10_000);
                assertThat(accepted.getInputStream().readAllBytes())
                        .as("all that was sent before the close")
                        .isNotEmpty();
            }
        }
    }

    @Test
    void recoverersThatRaceWithLiveTrafficChangeNoOutcome() {
        usePools(pg.pool(), other.pool());
        Duration none = Duration.ZERO;
        Coordinator live = Coordinator.builder()
                .decisionsIn("a", poolA)
                .participant("b", poolB)
                .keepDecisionsFor(none)
                .build();
        AtomicBoolean going = new AtomicBoolean(true);
        Flux<RecoveryReport> loop =
                elsewhere().keepDecisionsFor(none).build().recover().repeat(going::get);
        CompletableFuture<List<RecoveryReport>> reports =
                Flux.merge(loop, loop).collectList().toFuture();
        try {
            await(Flux.range(0, 100)
                    .flatMap(id -> REQUIRED.distributed(live).run(insertBoth(id)), 4)
                    .then());
        } finally {
            going.set(false);
        }

        assertThat(await(reports)).allSatisfy(report -> {
            assertThat(report.failures()).isEmpty();
            assertThat(report.rolledBack()).isZero();
        });
        assertBothHave(Flux.range(0, 100).toStream().toArray(Integer[]::new));
    }

    @Test
    void aPrepareThatArrivesAfterTheDecisionSessionHasDiedRollsBack() {
        Relay.Hold prepare = other.relay().holdRequestsFrom(PREPARE);
        CompletableFuture<Long> running = start(1);
        prepare.awaitHeld();
        pg.terminateBackends();
        recover();
        prepare.release();

        failureOf(running);
        assertBothHave();
    }

    @Test
    void aRowPrunedBetweenListingAndLookupRollsNothingBack() {
        leaveCommitted(1);
        Relay.Hold lookup = pg.relay().holdRequestsFrom("begin isolation level");
        CompletableFuture<RecoveryReport> slow = coordinator.recover().toFuture();
        lookup.awaitHeld();
        expireDecisions();
        assertThat(recover().pruned()).isEqualTo(1);
        lookup.release();

        assertThat(await(slow).rolledBack()).isZero();
        assertThat(await(slow).isComplete()).isTrue();
        assertBothHave(1);
    }

    @Test
    void aRowThatCommitsAfterTheListingIsNotPruned() {
        Relay.Hold listing = other.relay().holdRepliesAfter(LISTING);
        CompletableFuture<RecoveryReport> slow = coordinator.recover().toFuture();
        listing.awaitHeld();
        leaveCommitted(1);
        expireDecisions();
        listing.release();

        assertThat(await(slow).pruned()).isZero();
        recoverFully();
        assertBothHave(1);
    }

    @Test
    void decisionsArePrunedOnlyAfterTheirTime() {
        await(start(1));
        assertThat(recover().pruned()).isZero();
        pg.execute("insert into enlist_decision select gen_random_uuid(), version, coordinator, outcome, participants,"
                + " now() from enlist_decision, generate_series(1, 10050)");
        assertThat(recover().pruned()).isEqualTo(10_050);
        assertThat(decisions()).hasSize(1);
    }

    @Test
    void anInstanceThatLacksOrMistakesAParticipantKeepsItsDecisions() {
        leaveCommitted(1);
        expireDecisions();
        Coordinator fewer = Coordinator.builder().decisionsIn("a", poolA).build();
        Coordinator mistaken = Coordinator.builder()
                .decisionsIn("a", poolA)
                .participant("b", pg.pool())
                .build();

        assertThat(await(fewer.recover()).pruned()).isZero();
        assertThat(await(mistaken.recover()).pruned()).isZero();
        assertThat(recover())
                .extracting(RecoveryReport::committed, RecoveryReport::pruned)
                .containsExactly(1, 1L);
        assertBothHave(1);
    }

    @Test
    void otherCoordinatorsTransactionsAreLeftAlone() {
        leaveCommitted(1);
        other.execute("begin", "insert into t values (2)", "prepare transaction 'someone else'");
        try (TestDatabase otherApplication = SECOND.newDatabase()) {
            Coordinator sameName = Coordinator.builder()
                    .decisionsIn("a", otherApplication.pool())
                    .participant("b", poolB)
                    .build();
            await(sameName.initialize());
            for (Coordinator stranger :
                    List.of(sameName, elsewhere().name("default.2").build())) {
                assertThat(await(stranger.inDoubt().collectList())).isEmpty();
                assertThat(await(stranger.recover()).rolledBack()).isZero();
            }
            assertThat(prepared()).hasSize(1);
            assertThat(recover().committed()).isEqualTo(1);
        } finally {
            other.execute("rollback prepared 'someone else'");
        }
        assertBothHave(1);
    }

    @Test
    void participantsMayBeDatabasesOrSchemasOfOneServer() {
        String name = other.schema() + "_db";
        other.execute("create database " + name);
        ConnectionPool database = TunedPools.with(other, ConnectionFactoryOptions.DATABASE, name, 1);
        Coordinator crowded = Coordinator.builder()
                .decisionsIn("a", poolA)
                .participant("database", database)
                .participant("schema", other.pool())
                .participant("b", poolB)
                .build();
        leaveCommitted(1);

        assertThat(await(crowded.inDoubt().collectList()))
                .extracting(InDoubtTransaction::participant)
                .containsExactly("b");
        RecoveryReport report = await(crowded.recover());
        assertThat(report.committed()).isEqualTo(1);
        assertThat(report.isComplete()).isTrue();
        assertBothHave(1);
    }

    @Test
    void recoveryDoesNotWaitForAPoolThatThePreparedLocksHaveExhausted() {
        usePools(pg.pool(1), other.pool(1));
        leaveCommitted(1);
        CompletableFuture<Long> blocked = b.sql("insert into t values (1) on conflict do nothing")
                .update()
                .toFuture();
        other.awaitLockWait();

        assertThat(await(coordinator.recover()).committed()).isEqualTo(1);
        assertThat(await(blocked)).isZero();
    }

    @Test
    void initializeMayRaceWithItself() {
        pg.execute("drop table enlist_decision, enlist_coordinator");
        ConnectionPool pool = TunedPools.setting("default_transaction_isolation", "serializable", pg);
        await(Flux.range(0, 4)
                .flatMap(it -> path.database(pool).sql("select pg_sleep(0.05)").update())
                .then());
        Mono<Void> initialize =
                Coordinator.builder().decisionsIn("a", pool).build().initialize();
        await(Flux.range(0, 8).flatMap(it -> initialize).then());
        String log = log();
        await(initialize);

        assertThat(log()).isEqualTo(log);
        await(start(1));
        assertBothHave(1);
    }

    @Test
    void aRecreatedTableDoesNotDecideWhatTheLostOneDid() {
        leaveCommitted(1);
        String gid = prepared().get(0);
        pg.execute("drop table enlist_decision");
        await(coordinator.initialize());

        assertThat(recover().rolledBack()).isZero();
        other.execute("commit prepared '" + gid + "'");
        assertBothHave(1);
    }

    /** As a crash just after the commit point does. The decision row is a real transaction's. */
    private void leaveCommitted(int id) {
        ConnectionPool first = pg.pool(1);
        ConnectionPool second = other.pool(1);
        Coordinator crashed = Coordinator.builder()
                .decisionsIn("a", first)
                .participant("b", second)
                .build();
        String transaction = await(REQUIRED.distributed(crashed)
                        .run(insert(path.database(first), id)
                                .then(insert(path.database(second), id))
                                .then(Transaction.current())))
                .id();
        other.execute(
                "delete from t where id = " + id,
                "begin",
                "insert into t values (" + id + ")",
                "prepare transaction 'enlist:1:" + log() + ":default:" + transaction + ":b:1'");
    }
}
