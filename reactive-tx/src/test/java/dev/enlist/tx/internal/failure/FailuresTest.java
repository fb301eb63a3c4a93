package dev.enlist.tx.internal.failure;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.TransactionAbortedException;
import dev.enlist.tx.TransactionTimeoutException;
import io.r2dbc.spi.R2dbcRollbackException;
import java.util.List;
import org.junit.jupiter.api.Test;
import reactor.core.Exceptions;

class FailuresTest {

    private final Throwable conflict = new R2dbcRollbackException("conflict", "40001");

    @Test
    void anUnknownCommitATimeoutAndAnExhaustedPolicyAreFinalHoweverWrapped() {
        for (Throwable error : List.of(
                new CommitUnknownException("unknown", conflict),
                new TransactionTimeoutException("late", conflict),
                Exceptions.retryExhausted("exhausted", conflict))) {
            assertThat(Failures.isFinal(error)).isTrue();
            assertThat(Failures.isFinal(new IllegalStateException(error))).isTrue();
            assertThat(Failures.isFinal(Exceptions.multiple(conflict, error))).isTrue();
        }
        assertThat(Failures.isFinal(new IllegalStateException(conflict))).isFalse();
    }

    @Test
    void aPolicyThatSpentItsAttemptsInsideADoomedTransactionIsNotFinal() {
        Throwable refusal = new TransactionAbortedException("doomed", conflict);

        assertThat(Failures.isFinal(Exceptions.retryExhausted("exhausted", refusal)))
                .isFalse();
    }

    @Test
    void aConflictBehindAnotherErrorIsDecisiveOnceForEachTimeThatItHappens() {
        Throwable error = new IllegalStateException("sold out");

        for (int attempt = 0; attempt < 2; attempt++) {
            Failures.hideBehind(error, conflict);
            assertThat(Failures.decisive(new RuntimeException(error))).isSameAs(conflict);
            assertThat(Failures.decisive(error)).isSameAs(error);
        }
        assertThat(error.getSuppressed()).hasSize(1);
    }

    @Test
    void aConflictInCleanUpIsNotDecisive() {
        Throwable error = Failures.suppress(new IllegalStateException("sold out"), conflict);

        assertThat(error.getSuppressed()).containsExactly(conflict);
        assertThat(Failures.decisive(error)).isSameAs(error);
    }

    @Test
    void anErrorIsNotAttachedToItselfOrToItsWrapper() {
        Throwable wrapper = new IllegalStateException(conflict);

        assertThat(Failures.suppress(wrapper, conflict).getSuppressed()).isEmpty();
        assertThat(Failures.suppress(conflict, wrapper).getSuppressed()).isEmpty();
        assertThat(Failures.suppress(conflict, conflict).getSuppressed()).isEmpty();
    }
}
