package dev.enlist.conformance.scopes;

import dev.enlist.tx.CommitUnknownException;
import dev.enlist.tx.Participant;
import dev.enlist.tx.Transaction;
import dev.enlist.tx.TransactionListener;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CopyOnWriteArrayList;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** Records, in order, what listeners, hooks and participants are told. */
final class Events implements TransactionListener {

    final List<String> seen = new CopyOnWriteArrayList<>();
    final List<Throwable> failures = new CopyOnWriteArrayList<>();
    final List<Duration> durations = new CopyOnWriteArrayList<>();
    final CompletableFuture<String> outcome = new CompletableFuture<>();

    Mono<Void> note(String event) {
        return Mono.fromRunnable(() -> seen.add(event));
    }

    Participant participant(String name, Mono<Void> vote) {
        return new Participant() {
            @Override
            public Mono<Void> prepare() {
                return note(name + " prepare").then(vote);
            }

            @Override
            public Mono<Void> commit() {
                return note(name + " commit");
            }

            @Override
            public Mono<Void> rollback() {
                return note(name + " rollback");
            }

            @Override
            public Mono<Void> inDoubt() {
                return note(name + " in doubt");
            }
        };
    }

    @Override
    public void onBegin(Transaction transaction) {
        seen.add("begin " + transaction.name() + "#" + transaction.attempt());
    }

    @Override
    public void onStatement(
            @Nullable Transaction transaction, String sql, Duration duration, @Nullable Throwable failure) {
        record((transaction == null ? "alone " : "") + sql, duration, failure);
    }

    @Override
    public void onRetry(Transaction transaction, Duration waited, Throwable failure) {
        record("retry", waited, failure);
    }

    @Override
    public void onCommit(Transaction transaction, Duration duration) {
        record("commit", duration, null);
        outcome.complete("commit");
    }

    @Override
    public void onRollback(Transaction transaction, Duration duration, @Nullable Throwable cause) {
        record("rollback", duration, cause);
        outcome.complete("rollback");
    }

    @Override
    public void onCommitUnknown(Transaction transaction, Duration duration, CommitUnknownException failure) {
        record("unknown", duration, failure);
        outcome.complete("unknown");
    }

    @Override
    public void onHookFailure(Transaction transaction, Throwable failure) {
        record("hook failed", Duration.ZERO, failure);
    }

    private void record(String event, Duration duration, @Nullable Throwable failure) {
        seen.add(event);
        durations.add(duration);
        if (failure != null) {
            failures.add(failure);
        }
    }
}
