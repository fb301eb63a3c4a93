package dev.enlist.conformance.twophase;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.retry.RetryPolicy;
import dev.enlist.test.Relay;
import dev.enlist.tx.RecoveryReport;
import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionEndedException;
import dev.enlist.tx.TransactionScope;
import dev.enlist.tx.internal.entry.Enlistment;
import dev.enlist.tx.spi.GlobalTransaction;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.Function;
import org.junit.jupiter.api.Test;
import reactor.core.Disposable;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

class GlobalTransactionTest extends OnTwoServers {

    private final Sinks.Empty<Void> goOn = Sinks.empty();
    private final List<String> hooks = new CopyOnWriteArrayList<>();

    @Test
    void moreBranchesThanConnectionsCommitAsOne() {
        usePools(pg.pool(1), other.pool(1));
        CompletableFuture<Void> running = global(global -> Flux.range(1, 12)
                        .flatMap(id -> global.branch(REQUIRED, hooked(insert(a, id))))
                        .then(global.branch(REQUIRED, a.sql("select 1").update()))
                        .then(goOn.asMono()))
                .toFuture();
        awaitPrepared(12);
        assertThat(ids()).isEmpty();
        assertThat(hooks).isEmpty();
        goOn.tryEmitEmpty();

        await(running);
        assertThat(ids()).hasSize(12);
        assertThat(hooks).hasSize(12).containsOnly("commit");
        assertThat(prepared()).isEmpty();
    }

    @Test
    void moreBranchesThanTheServerCanHoldNameTheSetting() {
        Mono<Void> tooMany = global(global -> Flux.range(0, 101)
                .concatMap(id -> global.branch(REQUIRED, insert(b, id)))
                .then());
        assertThat(failureOf(tooMany)).hasMessageContaining("max_prepared_transactions = 100");
        assertBothHave();
    }

    @Test
    void aFailedBranchRollsAllBackEvenIfSwallowed() {
        Throwable failure = failureOf(global(global -> global.branch(REQUIRED, hooked(insertBoth(1)))
                .then(global.branch(REQUIRED, insert(a, 2).then(insert(a, 2))).onErrorReturn(0L))));
        assertThat(failure).isInstanceOf(TransactionAbortedException.class);
        assertThat(sqlState(failure)).isEqualTo("23505");
        assertThat(hooks).containsExactly("rollback");
        assertBothHave();
    }

    @Test
    void aBranchWhosePrepareWasNotAnsweredCannotCommitByARetry() {
        other.relay().cutAfter(PREPARE);
        TransactionScope retrying = REQUIRED.retry(RetryPolicy.onTransient());

        Throwable failure = failureOf(global(global -> global.branch(retrying, insert(b, 1))));

        assertThat(failure).isInstanceOf(TransactionAbortedException.class);
        recoverFully();
        assertBothHave();
    }

    @Test
    void aBranchThatAsksToRollBackRollsAllBack() {
        assertThat(failureOf(global(global -> global.branch(REQUIRED, insertBoth(1))
                        .then(global.branch(REQUIRED.rollbackOnly(), insertBoth(2))))))
                .isInstanceOf(TransactionAbortedException.class);
        assertBothHave();
    }

    @Test
    void cancellingRollsPreparedAndRunningBranchesBack() {
        Disposable subscription = global(global -> global.branch(REQUIRED, insertBoth(1))
                        .then(global.branch(REQUIRED, insertBoth(2).then(Mono.never()))))
                .subscribe();
        awaitPrepared(2);
        subscription.dispose();
        awaitPrepared(0);
        assertBothHave();
    }

    @Test
    void aBranchThatOutlivesTheBodyCommitsNothing() {
        CompletableFuture<CompletableFuture<Long>> straggler = new CompletableFuture<>();
        Throwable failure = failureOf(global(global -> {
            straggler.complete(
                    global.branch(REQUIRED, goOn.asMono().then(insertBoth(2))).toFuture());
            return global.branch(REQUIRED, insertBoth(1));
        }));
        goOn.tryEmitEmpty();

        assertThat(failure).isInstanceOf(ScopeViolationException.class);
        assertThat(failureOf(await(straggler))).isInstanceOf(TransactionEndedException.class);
        assertBothHave();
    }

    @Test
    void recoveryLeavesALiveOneAlone() {
        CompletableFuture<Void> running = startAndPause();
        assertThat(recover().inDoubt()).hasSize(2);
        goOn.tryEmitEmpty();
        await(running);
        assertBothHave(1);
    }

    @Test
    void aRecoverersAbortMakesTheLaterCommitFailEvenOnceItsRowIsPruned() {
        CompletableFuture<Void> running = global(global -> global.branch(REQUIRED, insertBoth(1))
                        .then(goOn.asMono())
                        .then(global.branch(REQUIRED, insertBoth(2)))
                        .then())
                .toFuture();
        awaitPrepared(2);
        pg.execute("select pg_terminate_backend(pid) from pg_locks where relation = 'enlist_decision'::regclass"
                + " and mode = 'RowExclusiveLock'");
        recoverFully();
        assertThat(decisions()).containsExactly("abort");
        expireDecisions();
        assertThat(recover().pruned()).isEqualTo(1);
        goOn.tryEmitEmpty();

        failureOf(running);
        assertBothHave();
    }

    @Test
    void aLostReplyToTheCommitIsLookedUp() {
        CompletableFuture<Void> running = startAndPause();
        pg.relay().cutAfter(COMMIT);
        goOn.tryEmitEmpty();
        await(running);
        assertBothHave(1);
    }

    @Test
    void recoveryFinishesItsBranches() {
        CompletableFuture<Void> running = startAndPause();
        Relay.Hold reply = pg.relay().holdRepliesAfter(COMMIT);
        goOn.tryEmitEmpty();
        reply.awaitHeld();
        RecoveryReport report = recover();
        reply.release();

        assertThat(report.committed()).isEqualTo(2);
        await(running);
        assertBothHave(1);
        assertThat(pg.queryLong("select cardinality(participants)::bigint from enlist_decision"))
                .isEqualTo(2);
    }

    @Test
    void itDoesNotEscapeASurroundingTransaction() {
        assertThat(failureOf(REQUIRED.run(global(global -> global.branch(REQUIRED, insertBoth(1))))))
                .isInstanceOf(ScopeViolationException.class);
        assertBothHave();
    }

    private CompletableFuture<Void> startAndPause() {
        CompletableFuture<Long> branch = new CompletableFuture<>();
        CompletableFuture<Void> running = global(global -> global.branch(REQUIRED, insertBoth(1))
                        .doOnNext(branch::complete)
                        .then(goOn.asMono()))
                .toFuture();
        await(branch);
        return running;
    }

    private <T> Mono<T> global(Function<GlobalTransaction, Mono<T>> body) {
        return Enlistment.globally(coordinator, body);
    }

    private Mono<Long> hooked(Mono<Long> work) {
        return Transaction.current().flatMap(tx -> {
            tx.afterCommit(Mono.fromRunnable(() -> hooks.add("commit")));
            tx.afterRollback(Mono.fromRunnable(() -> hooks.add("rollback")));
            return work;
        });
    }

    private void awaitPrepared(int count) {
        pg.await(count + " prepared branches", () -> prepared().size() == count);
    }
}
