package dev.enlist.conformance.twophase;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.test.Relay;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.Coordinator;
import dev.enlist.tx.InDoubtTransaction;
import dev.enlist.tx.InDoubtTransaction.Decision;
import dev.enlist.tx.RecoveryReport;
import dev.enlist.tx.SqlFailure;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionListener;
import dev.enlist.tx.TransactionScope;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

@Slow("it cuts connections and stops servers at each step")
class LostReplyTest extends OnTwoServers {

    @Test
    void aCutAtAnyStepGivesTheTrueOutcomeWithoutRecovery() {
        for (ProtocolStep step : ProtocolStep.values()) {
            // New connections, as the relay cannot see the text of a statement that is already prepared.
            usePools(pg.relayedPool(1), other.relayedPool(1));
            Relay relay = step.onDecisionServer ? pg.relay() : other.relay();
            if (step.reachesServer) {
                relay.cutAfter(step.fragment);
            } else {
                relay.cutBefore(step.fragment);
            }
            if (step.committed) {
                assertThat(await(start(1))).as(step.name()).isEqualTo(1);
                assertBothHave(1);
            } else {
                assertLostConnection(failureOf(start(1)), step.name());
                assertBothHave();
            }
            pg.execute("delete from t");
            other.execute("delete from t");
        }
    }

    @Test
    void aPrepareThatIsStillRunningWhenItsConnectionGoesIsNotLeftPrepared() {
        other.execute("create table late (id int unique deferrable initially deferred)");
        other.execute("begin", "insert into late values (13)");
        CompletableFuture<Long> running = distributed
                .run(insertBoth(1).then(b.sql("insert into late values (13)").update()))
                .toFuture();
        other.awaitLockWait();
        other.relay().cut();

        assertLostConnection(failureOf(running), "the error");
        other.execute("rollback");
        other.await("the session to end", () -> sessionsInPrepare() == 0);
        assertBothHave();
    }

    @Test
    void aDecisionThatCannotBeReadIsUnknownAndNotRetried() {
        Relay.Hold reply = pg.relay().holdRepliesAfter(COMMIT);
        CompletableFuture<Long> running =
                distributed.retry(Retry.max(3)).run(insertBoth(1)).toFuture();
        reply.awaitHeld();
        pg.relay().freezeAll();
        pg.relay().cut();

        assertThat(failureOf(running))
                .isInstanceOf(CommitUnknownException.class)
                .hasMessageContaining("recover()");
        assertThat(prepared()).hasSize(1);
        assertThat(recover().committed()).isEqualTo(1);
        assertBothHave(1);
    }

    @Test
    void aCommitThatWasRecoveredAndPrunedBeforeTheLookupIsNotCalledARollback() {
        Coordinator forgetful = Coordinator.builder()
                .decisionsIn("a", poolA)
                .participant("b", poolB)
                .keepDecisionsFor(Duration.ZERO)
                .build();
        Relay.Hold reply = pg.relay().holdRepliesAfter(COMMIT);
        CompletableFuture<Long> running =
                REQUIRED.distributed(forgetful).run(insertBoth(1)).toFuture();
        reply.awaitHeld();
        assertThat(recover().pruned()).isEqualTo(1);
        pg.relay().cut();

        assertThat(failureOf(running)).isInstanceOf(CommitUnknownException.class);
        assertBothHave(1);
    }

    @Test
    void aParticipantThatIsDownAfterTheCommitPointIsPendingAndTheResultStands() {
        List<String> heard = new CopyOnWriteArrayList<>();
        TransactionScope scope = distributed.listener(new TransactionListener() {
            @Override
            public void onCommitPending(Transaction transaction, List<String> participants) {
                heard.add("pending " + participants);
            }

            @Override
            public void onCommit(Transaction transaction, Duration duration) {
                heard.add("commit");
            }
        });
        Relay.Hold commit = pg.relay().holdRequestsFrom(COMMIT);
        CompletableFuture<Transaction> running =
                scope.run(insertBoth(1).then(Transaction.current())).toFuture();
        commit.awaitHeld();
        SECOND.kill();
        try {
            commit.release();
            assertThat(await(running).pendingParticipants()).containsExactly("b");
            assertThat(heard).containsExactly("pending [b]", "commit");

            expireDecisions();
            RecoveryReport whileDown = recover();
            assertThat(whileDown.failures()).containsOnlyKeys("b");
            assertThat(whileDown.isComplete()).isFalse();
            assertThat(decisions()).containsExactly("commit");
            assertThat(failureOf(coordinator.inDoubt())).hasMessageContaining("[b]");
        } finally {
            SECOND.start();
        }
        InDoubtTransaction inDoubt = await(coordinator.inDoubt().single());
        assertThat(inDoubt.decision()).isEqualTo(Decision.COMMIT);
        assertThat(inDoubt.participant()).isEqualTo("b");
        assertThat(inDoubt.gid()).contains(await(running).id());
        assertThat(inDoubt.age()).isBetween(Duration.ofSeconds(1), PATIENCE.multipliedBy(3));

        assertThat(recover().committed()).isEqualTo(1);
        assertBothHave(1);
    }

    @Test
    void theDecisionIsFlushedEvenWithSynchronousCommitOff() {
        pg.execute(
                "create table seen (setting text)",
                "create function note() returns trigger language plpgsql as $$ begin"
                        + " insert into seen values (current_setting('synchronous_commit')); return null; end $$",
                "create constraint trigger at_commit after insert on t initially deferred for each row"
                        + " execute function note()");
        TransactionScope lazy = distributed.setting("synchronous_commit", "off");
        await(lazy.run(insertBoth(1)));
        await(lazy.run(insert(a, 2)));
        assertThat(pg.queryList("select setting from seen", String.class)).containsExactly("on", "off");
    }

    @Test
    void aDecisionThatTheSynchronousStandbyLacksIsNotActedOn() {
        Coordinator replicated = Coordinator.builder()
                .decisionsIn("b", poolB)
                .participant("a", poolA)
                .build();
        await(replicated.initialize());
        other.execute("alter system set synchronous_standby_names = 'absent'", "select pg_reload_conf()");
        try {
            other.await(
                    "the setting",
                    () -> other.queryList("show synchronous_standby_names", String.class)
                            .contains("absent"));
            // The checkpointer publishes the setting.
            other.execute("checkpoint");
            CompletableFuture<Long> running =
                    REQUIRED.distributed(replicated).run(insertBoth(1)).toFuture();
            other.await(
                    "the commit to wait for the standby",
                    () -> other.queryLong("select count(*) from pg_stat_activity where wait_event = 'SyncRep'") > 0);
            other.relay().cut();

            assertThat(failureOf(running)).isInstanceOf(CommitUnknownException.class);
            assertThat(ids()).isEmpty();
        } finally {
            other.execute("alter system reset synchronous_standby_names", "select pg_reload_conf()");
        }
        assertThat(await(replicated.recover()).committed()).isEqualTo(1);
        assertBothHave(1);
    }

    @Test
    void finishingDoesNotWaitForAnExhaustedPool() {
        usePools(pg.relayedPool(1), other.relayedPool(1));
        Relay.Hold commit = pg.relay().holdRequestsFrom(COMMIT);
        CompletableFuture<Long> running = start(1);
        commit.awaitHeld();
        Mono<Long> blocked =
                b.sql("insert into t values (1) on conflict do nothing").update();
        CompletableFuture<Long> waiter = blocked.toFuture();
        other.relay().cutBefore(COMMIT_PREPARED);
        commit.release();

        await(running);
        assertThat(await(waiter)).isZero();
        assertBothHave(1);
    }

    private long sessionsInPrepare() {
        return other.queryLong(
                "select count(*) from pg_stat_activity where state = 'active' and query like 'PREPARE%'");
    }

    private static void assertLostConnection(Throwable failure, String description) {
        assertThat(failure).as(description).isNotInstanceOf(CommitUnknownException.class);
        assertThat(SqlFailure.of(failure).map(SqlFailure::kind))
                .as(description)
                .contains(SqlFailure.Kind.CONNECTION_FAILURE);
    }
}
