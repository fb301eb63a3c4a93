package dev.enlist.conformance.scopes;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.ScopeViolationException;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionAbortedException;
import java.util.List;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** {@code runExplicit}, and the ways of asking for a rollback. */
class VoteTest extends WithScopes {

    @Test
    void aVoteCommits() {
        Mono<Long> voted = REQUIRED.runExplicit(vote -> insert(1).delayUntil(rows -> vote.complete()));

        assertThat(await(voted)).isEqualTo(1);
        assertThat(ids()).containsExactly(1);
    }

    @Test
    void endingWithoutAVoteRollsBackAndSaysSo() {
        assertThat(failureOf(REQUIRED.runExplicit(vote -> insert(1))))
                .isInstanceOf(ScopeViolationException.class)
                .hasMessageContaining("without a vote");
        assertThat(ids()).isEmpty();
    }

    @Test
    void aSecondVoteRollsBackEvenIfItsErrorIsSwallowed() {
        Throwable failure = failureOf(REQUIRED.runExplicit(
                vote -> insert(1).then(vote.complete()).then(vote.complete().onErrorComplete())));

        assertThat(failure).cause().isInstanceOf(ScopeViolationException.class).hasMessageContaining("twice");
        assertThat(ids()).isEmpty();
    }

    @Test
    void aStatementAfterTheVoteRollsBack() {
        for (Mono<Long> late : List.of(insert(2), REQUIRED.run(insert(2)), NESTED.run(insert(2)))) {
            assertThat(failureOf(REQUIRED.runExplicit(
                            vote -> insert(1).then(vote.complete()).then(late))))
                    .isInstanceOf(ScopeViolationException.class)
                    .hasMessageContaining("after Vote.complete()");
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void anErrorAfterTheVoteRollsBack() {
        assertThat(failureOf(REQUIRED.runExplicit(
                        vote -> insert(1).then(vote.complete()).then(fail()))))
                .isSameAs(boom);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aJoinedScopesVoteDoesNotEndItsCallersStatements() {
        await(REQUIRED.run(
                REQUIRED.runExplicit(vote -> insert(1).then(vote.complete())).then(insert(2))));

        assertThat(ids()).containsExactly(1, 2);
    }

    @Test
    void aJoinedScopeThatDoesNotVoteDoomsTheTransaction() {
        assertThat(failureOf(
                        REQUIRED.run(REQUIRED.runExplicit(vote -> insert(1)).onErrorComplete())))
                .isInstanceOf(TransactionAbortedException.class)
                .hasCauseInstanceOf(ScopeViolationException.class);
        assertThat(ids()).isEmpty();
    }

    @Test
    void aBeforeCommitHookMayWriteAfterTheVote() {
        await(REQUIRED.runExplicit(
                vote -> withTransaction(tx -> tx.beforeCommit(insert(1))).then(vote.complete())));

        assertThat(ids()).containsExactly(1);
    }

    @Test
    void aRollbackOnlyScopeDeliversItsResultAndLeavesNothing() {
        assertThat(await(
                        REQUIRED.rollbackOnly().run(REQUIRED.run(insert(1)).then(text("select max(id)::text from t")))))
                .isEqualTo("1");

        assertThat(ids()).isEmpty();
    }

    @Test
    void aRollbackOnlyScopeStillReportsADeferredWritesFailure() {
        Mono<Void> body = insert(1).then(db.sql("insert into t values (1)").defer());

        assertThat(sqlState(failureOf(REQUIRED.rollbackOnly().run(body)))).isEqualTo("23505");
    }

    @Test
    void theOwnersRequestForARollbackDeliversItsResult() {
        assertThat(await(REQUIRED.run(insert(1).delayUntil(rows -> withTransaction(Transaction::setRollbackOnly)))))
                .isEqualTo(1);

        assertThat(ids()).isEmpty();
    }

    @Test
    void aJoinedScopesRequestForARollbackFailsTheOwner() {
        for (Mono<?> inner : List.of(
                REQUIRED.run(withTransaction(Transaction::setRollbackOnly)),
                REQUIRED.rollbackOnly().run(insert(2)))) {
            assertThat(failureOf(REQUIRED.run(insert(1).then(inner)))).isInstanceOf(TransactionAbortedException.class);
        }
        assertThat(ids()).isEmpty();
    }

    @Test
    void aNestedScopesRequestForARollbackUndoesOnlyItsOwnWork() {
        await(REQUIRED.run(insert(1)
                .then(NESTED.run(insert(2).then(withTransaction(Transaction::setRollbackOnly))))
                .then(NESTED.rollbackOnly().run(insert(3)))
                .then(insert(4))));

        assertThat(ids()).containsExactly(1, 4);
    }
}
