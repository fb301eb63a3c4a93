package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.conformance.Slow;
import dev.enlist.test.Relay;
import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.spi.R2dbcException;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;
import reactor.util.retry.Retry;

/** Lost replies and silent networks. */
@Slow("it silences the network and waits for the limits")
class NetworkFaultTest extends WithScopes {

    private static final TransactionScope VERIFIED = REQUIRED.verifyCommit();

    /** Long enough to reach the step under test on a connection that is already open. */
    private static final TransactionScope BOUNDED = REQUIRED.timeout(Duration.ofMillis(1_500));

    @Test
    void aLostReplyToCommitIsUnknownAndNeverRetried() {
        useRelay().cutAfter("COMMIT");
        Mono<Void> register = withTransaction(tx -> {
            tx.enlist(events.participant("buffer", Mono.empty()));
            tx.afterCommit(events.note("after commit"));
            tx.afterRollback(events.note("after rollback"));
        });

        Throwable failure =
                failureOf(REQUIRED.listener(events).retry(Retry.max(3)).run(register.then(insert(1))));

        assertThat(failure).isInstanceOf(CommitUnknownException.class);
        assertThat(events.seen).endsWith("buffer prepare", "unknown", "buffer in doubt");
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aCommitThatNeverArrivedIsJustAsUnknown() {
        useRelay().cutBefore("COMMIT");

        assertThat(failureOf(REQUIRED.run(insert(1)))).isInstanceOf(CommitUnknownException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aReadOnlyTransactionsLostCommitIsAnOrdinaryFailure() {
        useRelay().cutAfter("COMMIT");

        assertThat(failureOf(REQUIRED.readOnly().run(run("select 2")))).isInstanceOf(R2dbcException.class);
    }

    @Test
    void aLostReplyOutsideAnyScopeIsUnknown() {
        useRelay().cutAfter("insert into t");

        assertThat(failureOf(run("insert into t values (1)"))).isInstanceOf(CommitUnknownException.class);
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aConnectionLostBeforeCommitIsAKnownRollback() {
        useRelay().cutAfter("insert into t");

        assertThat(failureOf(REQUIRED.run(insert(1)))).isInstanceOf(R2dbcException.class);
        assertThat(ids()).isEmpty();
        assertThat(await(REQUIRED.run(insert(2)))).isEqualTo(1);
    }

    @Test
    void verificationFindsThatItCommitted() {
        useRelay().cutAfter("COMMIT");

        assertThat(await(VERIFIED.run(withTransaction(tx -> tx.afterCommit(events.note("after commit")))
                        .then(insert(1)))))
                .isEqualTo(1);
        assertThat(events.seen).containsExactly("after commit");
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void verificationFindsThatItAbortedAndSoAllowsARetry() {
        useRelay().cutBefore("COMMIT");

        await(VERIFIED.listener(events).retry(Retry.max(1)).run(insert(1)));

        assertThat(events.seen).containsSubsequence("rollback", "retry", "commit");
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void verificationEndsASessionThatStillWaitsForItsCommit() {
        Relay relay = useRelay();
        Relay.Hold commit = relay.holdRequestsFrom("COMMIT");
        CompletableFuture<Long> result = BOUNDED.verifyCommit().run(insert(1)).toFuture();
        commit.awaitHeld();
        relay.freeze();

        assertThat(failureOf(result)).isInstanceOf(TransactionTimeoutException.class);
        assertReplaced();
    }

    @Test
    void aFreezeDuringAStatementEndsAtTheDeadline() {
        Relay relay = useRelay();
        CompletableFuture<Long> result =
                BOUNDED.run(insert(1).then(run("select pg_sleep(2)"))).toFuture();
        pg.awaitRunning("pg_sleep");
        relay.freezeAll();

        assertThat(failureOf(result)).isInstanceOf(TransactionTimeoutException.class);
        assertReplaced();
    }

    @Test
    void aFreezeDuringRollbackStillDeliversTheError() {
        Relay relay = useRelay();

        assertThat(failureOf(
                        REQUIRED.run(insert(1).doOnNext(rows -> relay.freeze()).then(fail()))))
                .isSameAs(boom);
        assertReplaced();
    }

    @Test
    void aFreezeDuringCommitIsUnknown() {
        Relay relay = useRelay();

        assertThat(failureOf(BOUNDED.run(insert(1).doOnNext(rows -> relay.freeze()))))
                .isInstanceOf(CommitUnknownException.class);
        assertThat(await(REQUIRED.run(insert(2)))).isEqualTo(1);
    }

    @Test
    void aCommitThatIsAnsweredJustAfterTheDeadlineIsASuccess() {
        Relay relay = useRelay();
        Relay.Hold reply = relay.holdRepliesAfter("COMMIT");
        CompletableFuture<Long> result = BOUNDED.run(insert(1)).toFuture();
        reply.awaitHeld();
        relay.resetRoundTrips();

        pg.await("the deadline's cancel request", () -> relay.roundTrips() > 0);
        reply.release();

        assertThat(await(result)).isEqualTo(1);
        assertThat(ids()).containsExactly(1);
    }

    private void assertReplaced() {
        pg.relay().resume();
        assertThat(await(REQUIRED.run(insert(2)))).isEqualTo(1);
        pg.assertClean(PATIENCE);
        assertThat(ids()).containsExactly(2);
    }
}
